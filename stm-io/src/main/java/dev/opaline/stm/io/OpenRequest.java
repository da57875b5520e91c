package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.DSYNC;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.SYNC;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.opaline.stm.io.store.Content;
import java.io.IOException;
import java.nio.file.AccessMode;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A request to open a file.
 *
 * @param permissions those asked for a new file, if any
 */
record OpenRequest(
    TPath path, Set<OpenOption> options, @Nullable Set<PosixFilePermission> permissions) {
  OpenRequest {
    options = Set.copyOf(options);
    for (OpenOption option : options) {
      if (!(option instanceof StandardOpenOption || option instanceof LinkOption)) {
        throw Unsupported.of("be opened with " + option);
      }
    }
    if (options.contains(APPEND)
        && (options.contains(READ) || options.contains(TRUNCATE_EXISTING))) {
      throw new IllegalArgumentException("APPEND goes with neither READ nor TRUNCATE_EXISTING");
    }
  }

  boolean reads() {
    return options.contains(READ) || !writes();
  }

  boolean writes() {
    return options.contains(WRITE) || appends();
  }

  boolean appends() {
    return options.contains(APPEND);
  }

  boolean truncates() {
    return writes() && options.contains(TRUNCATE_EXISTING);
  }

  boolean syncs() {
    return options.contains(SYNC) || options.contains(DSYNC);
  }

  boolean deletesOnClose() {
    return options.contains(DELETE_ON_CLOSE);
  }

  boolean creates() {
    return createsNew() || (writes() && options.contains(CREATE));
  }

  /** For a channel that opens its file again, to commit what it has written. */
  OpenRequest again(TPath at) {
    return new OpenRequest(at, creates() ? Set.of(WRITE, CREATE) : Set.of(WRITE), permissions);
  }

  /** See {@link Entry#tryAppending}; null too if the request is for more than appending. */
  Entry.@Nullable Appending tryAppending(Workspace workspace, boolean mayCreate)
      throws IOException {
    if (!appends() || createsNew() || deletesOnClose() || permissions != null) {
      return null;
    }
    Entry entry = Place.unloaded(workspace, path);
    return entry == null ? null : entry.tryAppending(mayCreate);
  }

  IOException brokenByAFailedWrite() {
    return new IOException(path + " was left as it was, since a write to it failed");
  }

  boolean createsNew() {
    return writes() && options.contains(CREATE_NEW);
  }

  /** Finds the file's place and makes all checks, but changes nothing. */
  Place check(Workspace workspace) throws IOException {
    boolean follows = !createsNew() && !options.contains(NOFOLLOW_LINKS);
    Place place =
        writes() ? Place.toChange(workspace, path, follows) : Place.of(workspace, path, follows);
    if (place.node() == null && creates()) {
      place.requireChangeable(path);
      return place;
    }
    Node node = place.existing(path);
    if (createsNew()) {
      throw new FileAlreadyExistsException(path.toString());
    }
    if (node.kind == Node.Kind.LINK) {
      throw new IOException(
          path + ": Too many levels of symbolic links (NOFOLLOW_LINKS specified)");
    }
    if (node.kind == Node.Kind.OTHER || (node.kind == Node.Kind.FOLDER && writes())) {
      throw Refusals.of(path, node.kind == Node.Kind.OTHER ? "Not a plain file" : "Is a directory");
    }
    if (reads()) {
      node.checkAccess(path, AccessMode.READ);
    }
    if (writes()) {
      node.checkAccess(path, AccessMode.WRITE);
    }
    return place;
  }

  /** Returns the file, made or emptied as the options say. */
  Node open(Workspace workspace) throws IOException {
    Place place = check(workspace);
    Node node = place.node();
    if (node == null) {
      return Operations.create(place, Node.Kind.FILE, permissions);
    }
    if (writes()) {
      place.entry().makePendingFile();
    }
    if (truncates()) {
      node.setContent(Content.of(0));
    }
    return node;
  }
}
