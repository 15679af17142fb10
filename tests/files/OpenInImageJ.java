import ij.ImagePlus;
import ij.io.Opener;
import ij.measure.Calibration;
import java.util.Arrays;

/** Prints one line of JSON for each file: what ImageJ would measure in it. */
public class OpenInImageJ {
    public static void main(String[] paths) {
        for (String path : paths) {
            ImagePlus image = new Opener().openImage(path);
            Calibration scale = image.getCalibration();
            int width = image.getWidth(), area = width * image.getHeight();
            double[] values = new double[area * image.getStackSize()];
            for (int at = 0; at < values.length; at++) {
                var plane = image.getStack().getProcessor(1 + at / area);
                values[at] = scale.getCValue(plane.getf(at % area));
            }
            int[] lengths = {image.getNFrames(), image.getNSlices(), image.getNChannels()};
            double[] spacing = {scale.pixelDepth, scale.pixelHeight, scale.pixelWidth};
            double[] origin = {scale.getZ(0), scale.getY(0), scale.getX(0)};
            System.out.printf(
                "{\"values\": %s, \"lengths\": %s, \"spacing\": %s, \"origin\": %s, "
                    + "\"unit\": \"%s\", \"time_step\": %s, \"last_name\": \"%s\"}%n",
                Arrays.toString(values), Arrays.toString(lengths), Arrays.toString(spacing),
                Arrays.toString(origin), scale.getUnit(), scale.frameInterval,
                image.getStackSize() > 1 ? image.getStack().getSliceLabel(image.getStackSize()) : "");
        }
    }
}
