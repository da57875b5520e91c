package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Suspension;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** A volume's open channels, and the files that those from outside any block are writing. */
final class OpenChannels {
  private final Set<ContentChannel> all = ConcurrentHashMap.newKeySet();
  private final Set<LoneChannel> writers = ConcurrentHashMap.newKeySet();

  void add(ContentChannel channel) {
    all.add(channel);
  }

  /** Comes before the file's stamps are read again, so a commit either finds it or fails it. */
  void follow(LoneChannel writer) {
    writers.add(writer);
  }

  @SuppressWarnings("CollectionUndefinedEquality") // channels are equal by identity
  void remove(ContentChannel channel) {
    all.remove(channel);
    writers.remove(channel);
  }

  /** The channels that will write to this file when they are closed. */
  List<LoneChannel> writersOf(Node node) throws IOException {
    List<LoneChannel> found = new ArrayList<>();
    for (LoneChannel writer : writers) {
      Path file = writer.file();
      if (file != null && node.kind == Node.Kind.FILE && trace(node.workspace, file).node == node) {
        found.add(writer);
      }
    }
    return found;
  }

  /** Returns what sends each channel after its file, once the plan has been carried out. */
  Runnable afterMoves(Workspace workspace, Plan plan) throws IOException {
    List<Runnable> moves = new ArrayList<>();
    for (LoneChannel writer : plan.takesAway() ? writers : Set.<LoneChannel>of()) {
      Path file = writer.file();
      Trace trace = file == null ? null : trace(workspace, file);
      if (trace != null && trace.changed) {
        Path place = plan.placeOf(trace.node);
        Path moved = place == null ? null : trace.rest.stream().reduce(place, Path::resolve);
        moves.add(() -> writer.moveTo(moved));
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

  private static Trace trace(Workspace workspace, Path file) throws IOException {
    List<Path> names = TPath.namesOf(file);
    Node node = requireNonNull(workspace.root.committed());
    boolean changed = false;
    int depth = 0;
    for (; depth < names.size(); depth++) {
      Entry entry = node.children.known(names.get(depth));
      Node below = entry == null ? null : entry.committed();
      if (entry == null || below == null) {
        break;
      }
      changed |= entry.isChanged();
      node = below;
    }
    return new Trace(node, names.subList(depth, names.size()), changed);
  }

  /** Closes them all, outside any block, and throws the first failure. */
  void closeAll() throws IOException {
    IOException failure = null;
    Suspension suspension = Suspension.begin();
    try {
      for (ContentChannel channel : all) {
        try {
          channel.close();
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
