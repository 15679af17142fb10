import ij.gui.*;
import ij.io.RoiDecoder;
import ij.io.RoiEncoder;
import ij.process.ByteProcessor;
import java.awt.geom.Ellipse2D;
import java.io.*;
import java.util.zip.*;

/**
 * Saves a ROI of each kind to the first path, as the tools make them. Then prints one line of JSON
 * for each ROI of each set: its name, its plane, and the pixels that ImageJ fills for it.
 */
public class RoisInImageJ {
    static final int SIDE = 64;

    public static void main(String[] arguments) throws IOException {
        draw(arguments[0]);
        for (String path : arguments) {
            try (ZipInputStream set = new ZipInputStream(new FileInputStream(path))) {
                for (ZipEntry entry; (entry = set.getNextEntry()) != null; ) {
                    print(path, new RoiDecoder(set.readAllBytes(), entry.getName()).getRoi());
                }
            }
        }
    }

    static void print(String path, Roi roi) {
        ByteProcessor plane = new ByteProcessor(SIDE, SIDE);
        plane.setColor(1);
        if (roi.isArea()) plane.fill(roi);
        System.out.printf(
            "{\"set\": \"%s\", \"name\": \"%s\", \"t\": %d, \"z\": %d, \"pixels\": %s}%n",
            new File(path).getName(), roi.getName(), roi.getTPosition(), roi.getZPosition(),
            java.util.Arrays.toString((byte[]) plane.getPixels()));
    }

    static void draw(String path) throws IOException {
        float[] x = {5, 50, 58, 30, 41, 9}, y = {7, 3, 45, 21, 60, 40};
        float[] fineX = {5.3f, 50.7f, 20.1f, 44.4f}, fineY = {7.2f, 50.1f, 55.6f, 3.9f};
        PolygonRoi spline = new PolygonRoi(x, y, Roi.POLYGON);
        spline.fitSpline();
        Roi[] rois = {
            new Roi(3, 4, 20, 9), new Roi(-5, 50, 40, 30, 16), new OvalRoi(7, 9, 41, 22),
            new PolygonRoi(x, y, Roi.POLYGON), new PolygonRoi(fineX, fineY, Roi.FREEROI), spline,
            new EllipseRoi(8, 8, 50, 44, 0.4), new RotatedRectRoi(10, 12, 48, 41, 13),
            new ShapeRoi(new OvalRoi(4, 4, 50, 50)).not(new ShapeRoi(new Roi(20, 20, 9, 9))),
            new ShapeRoi(new Ellipse2D.Double(4, 8, 50, 31)), new Line(1, 1, 30, 30),
        };
        try (ZipOutputStream set = new ZipOutputStream(new FileOutputStream(path))) {
            for (int at = 0; at < rois.length; at++) {
                rois[at].setPosition(at + 1);
                set.putNextEntry(new ZipEntry("drawn " + at + ".roi"));
                set.write(RoiEncoder.saveAsByteArray(rois[at]));
            }
        }
    }
}
