package dev.opaline.examples.wiki;

import dev.opaline.stm.annotations.Transactional;
import java.util.List;
import java.util.regex.Pattern;

/** A page. But for the annotation, it is written as if there were only one thread. */
@Transactional
final class Page {
  private static final Pattern LINK = Pattern.compile("\\[\\[(.+?)]]");

  String title;
  String text = "";
  int revisions;

  Page(String title) {
    this.title = title;
  }

  static String linkTo(String title) {
    return "[[" + title + "]]";
  }

  void edit(String newText) {
    if (!newText.equals(text)) {
      text = newText;
      revisions++;
    }
  }

  /** The titles that the text links to. */
  List<String> links() {
    return LINK.matcher(text).results().map(link -> link.group(1)).toList();
  }
}
