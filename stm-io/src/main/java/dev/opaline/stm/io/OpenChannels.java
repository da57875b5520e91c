package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Suspension;
import dev.opaline.stm.io.store.NameFolding;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A volume's open channels, and the files that those from outside any block are writing. */
final class OpenChannels {
  private final Set<OpenStream> all = ConcurrentHashMap.newKeySet();
  private final Set<OpenWriter> writers = ConcurrentHashMap.newKeySet();

  /** The same, by the folding of their file's path. The lists are immutable. */
  private final Map<String, List<OpenWriter>> byPath = new ConcurrentHashMap<>();

  void add(OpenStream channel) {
    all.add(channel);
  }

  /** Comes before the file's stamps are read again, so a commit either finds it or fails it. */
  synchronized void follow(OpenWriter writer) {
    writers.add(writer);
    list(writer, writer.file());
  }

  private synchronized void move(OpenWriter writer, @Nullable Path to) {
    if (writers.contains(writer)) {
      unlist(writer);
      list(writer, to);
    }
    writer.moveTo(to);
  }

  private void list(OpenWriter writer, @Nullable Path file) {
    if (file != null) {
      byPath.merge(
          NameFolding.fold(file),
          List.of(writer),
          (some, one) -> Stream.concat(some.stream(), one.stream()).toList());
    }
  }

  private void unlist(OpenWriter writer) {
    Path file = writer.file();
    if (file != null) {
      List<OpenWriter> others = new ArrayList<>(writersAt(file));
      others.remove(writer);
      byPath.compute(
          NameFolding.fold(file), (path, all) -> others.isEmpty() ? null : List.copyOf(others));
    }
  }

  private List<OpenWriter> writersAt(Path file) {
    return byPath.isEmpty() ? List.of() : byPath.getOrDefault(NameFolding.fold(file), List.of());
  }

  @SuppressWarnings("CollectionUndefinedEquality") // channels are equal by identity
  void remove(OpenStream channel) {
    all.remove(channel);
    if (channel instanceof OpenWriter writer) {
      forget(writer);
    }
  }

  private synchronized void forget(OpenWriter writer) {
    if (writers.remove(writer)) {
      unlist(writer);
    }
  }

  /** The channels whose file is pending at this entry, however they spell its path. */
  List<OpenWriter> makersAt(Entry entry) throws IOException {
    List<OpenWriter> found = new ArrayList<>(0);
    for (OpenWriter writer : writersAt(requireNonNull(entry.origin))) {
      Path file = writer.file();
      if (file != null && writer.makesFile()) {
        Node folder = requireNonNull(entry.folder);
        if (liesIn(folder, file) && folder.children.known(nameOf(file)) == entry) {
          found.add(writer);
        }
      }
    }
    return found;
  }

  /** The names of the files that are pending in this folder. */
  List<Path> pendingIn(Node folder) throws IOException {
    List<Path> names = new ArrayList<>(0);
    for (OpenWriter writer : writers) {
      Path file = writer.file();
      if (file != null && liesIn(folder, file) && writer.makesFile()) {
        names.add(nameOf(file));
      }
    }
    return names;
  }

  private static boolean liesIn(Node folder, Path file) throws IOException {
    List<Path> names = TPath.namesOf(file);
    Trace trace = trace(folder.workspace, names.subList(0, names.size() - 1));
    return trace.node == folder && trace.rest.isEmpty();
  }

  private static Path nameOf(Path file) {
    return requireNonNull(file.getFileName());
  }

  /** The channels that will write to this file when they are closed. */
  List<OpenWriter> writersOf(Node node) throws IOException {
    List<OpenWriter> found = new ArrayList<>();
    Path origin = node.firstPlace();
    for (OpenWriter writer : origin == null ? List.<OpenWriter>of() : writersAt(origin)) {
      Path file = writer.file();
      if (file != null
          && node.kind == Node.Kind.FILE
          && trace(node.workspace, TPath.namesOf(file)).node == node) {
        found.add(writer);
      }
    }
    return found;
  }

  /** Returns what sends each channel after its file, once the plan has been carried out. */
  Runnable afterMoves(Workspace workspace, CommitPlan plan) throws IOException {
    List<Runnable> moves = new ArrayList<>();
    for (OpenWriter writer :
        !writers.isEmpty() && plan.takesAway() ? writers : Set.<OpenWriter>of()) {
      Path file = writer.file();
      Trace trace = file == null ? null : trace(workspace, TPath.namesOf(file));
      if (trace != null && trace.changed) {
        Path place = plan.placeOf(trace.node);
        Path moved = place == null ? null : trace.rest.stream().reduce(place, Path::resolve);
        moves.add(() -> move(writer, moved));
      }
    }
    return () -> moves.forEach(Runnable::run);
  }

  /**
   * The deepest node on a committed path that the attempt has looked at, and the names below it.
   *
   * @param changed whether the attempt has moved or deleted anything on the way
   */
  private record Trace(Node node, List<Path> rest, boolean changed) {}

  private static Trace trace(Workspace workspace, List<Path> names) throws IOException {
    Node node = requireNonNull(workspace.root.committed());
    boolean changed = false;
    int depth = 0;
    for (; depth < names.size(); depth++) {
      Entry entry = node.children.known(names.get(depth));
      Node below = entry == null ? null : entry.original();
      if (entry == null || below == null) {
        break;
      }
      changed |= entry.isChanged();
      node = below;
    }
    return new Trace(node, names.subList(depth, names.size()), changed);
  }

  /** Abandons them all, outside any block, and throws the last failure. */
  void abandonAll() throws IOException {
    IOException failure = null;
    Suspension suspension = Suspension.begin();
    try {
      for (OpenStream channel : all) {
        try {
          channel.abandon();
        } catch (IOException e) {
          if (failure != null) {
            e.addSuppressed(failure);
          }
          failure = e;
        }
      }
    } finally {
      suspension.resume();
    }
    if (failure != null) {
      throw failure;
    }
  }
}
