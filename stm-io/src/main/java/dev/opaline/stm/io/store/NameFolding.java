package dev.opaline.stm.io.store;

import java.nio.file.Path;
import java.text.Normalizer;
import java.util.Locale;
import java.util.regex.Pattern;

/** Finds the names that some disk might take for the same. Whether this one does, only it knows. */
public final class NameFolding {
  /** Windows drops dots and spaces from the end of a name. */
  private static final Pattern DROPPED = Pattern.compile("[. ]+(?=[/\\\\]|$)");

  private NameFolding() {}

  /** Equal for paths that differ only in case, in Unicode's composition, or in dropped ends. */
  public static String fold(Path path) {
    String text = path.toString();
    boolean plain = true;
    boolean dropsAny = false;
    char before = '/';
    for (int i = 0; i <= text.length(); i++) {
      char next = i < text.length() ? text.charAt(i) : '/';
      plain &= next < 128;
      dropsAny |= (next == '/' || next == '\\') && (before == '.' || before == ' ');
      before = next;
    }
    if (!plain) {
      text = Normalizer.normalize(text, Normalizer.Form.NFD).toUpperCase(Locale.ROOT);
    }
    return (dropsAny ? DROPPED.matcher(text).replaceAll("") : text).toLowerCase(Locale.ROOT);
  }
}
