package dev.opaline.examples.wiki;

import static dev.opaline.stm.Stm.snapshot;

import dev.opaline.stm.annotations.Atomic;
import dev.opaline.stm.annotations.Transactional;
import dev.opaline.stm.collections.TMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Pages that link to each other by title. Every link leads to a page, at all times. */
@Transactional
final class Wiki {
  private final Page[] pages;
  private final Map<String, Page> byTitle = new TMap<>();

  Wiki(int size) {
    pages = new Page[size];
    for (int i = 0; i < size; i++) {
      pages[i] = new Page("Page " + i);
      byTitle.put(pages[i].title, pages[i]);
    }
  }

  /** Rewrites a page so that it links to some others. */
  @Atomic
  void edit(int number, List<Integer> targets) {
    pages[number].edit(
        targets.stream()
            .map(target -> "See " + Page.linkTo(pages[target].title) + ".")
            .collect(Collectors.joining(" ")));
  }

  /**
   * Gives a page a new title, and rewrites all links to it.
   *
   * @throws IllegalArgumentException if another page has that title; nothing has changed then
   */
  @Atomic
  void rename(int number, String title) {
    Page renamed = pages[number];
    for (Page page : pages) {
      page.edit(page.text.replace(Page.linkTo(renamed.title), Page.linkTo(title)));
    }
    byTitle.remove(renamed.title);
    renamed.title = title;
    if (byTitle.putIfAbsent(title, renamed) != null) {
      throw new IllegalArgumentException("There is a page named '" + title + "' already");
    }
  }

  /** Follows each link of a page, and returns how many there were. */
  @Atomic
  int read(int number) {
    List<String> links = pages[number].links();
    for (String title : links) {
      Page target = byTitle.get(title);
      if (target == null || !target.title.equals(title)) {
        throw new IllegalStateException("The link to '" + title + "' is broken");
      }
    }
    return links.size();
  }

  /** Reads every page as of one moment, and returns how many links there are. */
  int readAll() {
    return snapshot(() -> IntStream.range(0, pages.length).map(this::read).sum());
  }

  @Atomic
  String show(int number) {
    Page page = pages[number];
    return "%s (revision %d): %s".formatted(page.title, page.revisions, page.text);
  }
}
