import ij.IJ;
import ij.ImagePlus;
import ij.plugin.filter.BackgroundSubtracter;

/** Arguments: an image, a radius and a result. The sliding paraboloid, without smoothing. */
public class SubtractBackground {
    public static void main(String[] given) {
        ImagePlus image = IJ.openImage(given[0]);
        double radius = Double.parseDouble(given[1]);
        new BackgroundSubtracter()
            .rollingBallBackground(image.getProcessor(), radius, false, false, true, false, true);
        IJ.saveAsTiff(image, given[2]);
    }
}
