package hidden;

/** Hands out an array of a class that no other package can name. */
public final class Maker {
  static final class Part {}

  private Maker() {}

  public static Part[] parts() {
    return new Part[] {new Part()};
  }

  public static String describe(Part part) {
    return part.getClass().getSimpleName();
  }
}
