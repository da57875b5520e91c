package dev.opaline.stm.io;

import java.io.IOException;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.GroupPrincipal;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.UserPrincipal;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Reads and sets the attributes of a path; each call is part of the running block, or atomic. */
record AttributeView(TPath path, boolean follows, @Override String name)
    implements PosixFileAttributeView {
  /** The view that a text such as "posix:permissions" names. */
  static AttributeView named(TPath path, boolean follows, String attributes) {
    int colon = attributes.indexOf(':');
    String view = colon < 0 ? "basic" : attributes.substring(0, colon);
    if (!path.volume().supportedFileAttributeViews().contains(view)) {
      throw Unsupported.of("have the attribute view '" + view + "'");
    }
    return new AttributeView(path, follows, view);
  }

  Map<String, Object> read(String attributes) throws IOException {
    Map<String, Object> all = readAttributes().byName(name);
    List<String> wanted = List.of(attributes.substring(attributes.indexOf(':') + 1).split(",", -1));
    for (String attribute : wanted) {
      if (!attribute.equals("*") && !all.containsKey(attribute)) {
        throw new IllegalArgumentException("'" + attribute + "' not recognized");
      }
    }
    if (!wanted.contains("*")) {
      all.keySet().retainAll(wanted);
    }
    return all;
  }

  @SuppressWarnings("unchecked") // setPermissions checks each element
  void set(String attribute, Object value) throws IOException {
    read(attribute); // refuses one that this view does not have
    switch (attribute.substring(attribute.indexOf(':') + 1)) {
      case "lastModifiedTime" -> setTimes((FileTime) value, null, null);
      case "lastAccessTime", "creationTime" -> setTimes(null, (FileTime) value, null);
      case "permissions" -> setPermissions((Set<PosixFilePermission>) value);
      case "owner" -> setOwner((UserPrincipal) value);
      case "group" -> setGroup((GroupPrincipal) value);
      default -> throw new IllegalArgumentException("'" + attribute + "' not recognized");
    }
  }

  @Override
  public Attributes readAttributes() throws IOException {

    return path.volume()
        .call(
            workspace -> {
              Node node = Place.of(workspace, path, follows).existing(path);
              long size = -1;
              // A block sees committed sizes only, which agree with what it can read.
              for (OpenWriter writer :
                  workspace.isLone
                      ? workspace.volume.channels.writersOf(node)
                      : List.<OpenWriter>of()) {
                size = Math.max(size, writer.pendingSize(node));
              }
              return size < 0 ? Attributes.of(node) : Attributes.of(node).withSize(size);
            });
  }

  /** Only the modification time is kept. */
  @Override
  public void setTimes(
      @Nullable FileTime modified, @Nullable FileTime accessed, @Nullable FileTime created)
      throws IOException {
    if (modified != null) {
      change(node -> node.setTime(modified));
    } else {
      readAttributes(); // fails if there is no such file
    }
  }

  @Override
  public void setPermissions(Set<PosixFilePermission> permissions) throws IOException {
    Set<PosixFilePermission> checked = Set.of(permissions.toArray(PosixFilePermission[]::new));
    change(node -> node.setPermissions(checked, true));
  }

  @Override
  public UserPrincipal getOwner() throws IOException {
    return readAttributes().owner();
  }

  @Override
  public void setOwner(UserPrincipal owner) throws IOException {
    requireUnchanged(owner, getOwner());
  }

  @Override
  public void setGroup(GroupPrincipal group) throws IOException {
    requireUnchanged(group, readAttributes().group());
  }

  private static void requireUnchanged(UserPrincipal wanted, UserPrincipal actual) {
    if (!wanted.equals(actual)) {
      throw Unsupported.of("be given another owner or group; do that outside the library");
    }
  }

  private void change(Consumer<Node> change) throws IOException {
    path.volume()
        .run(
            workspace -> {
              Node node = Place.toChange(workspace, path, follows).existing(path);
              if (node.kind == Node.Kind.LINK || node.kind == Node.Kind.OTHER) {
                throw Refusals.of(path, "Only files and folders can have attributes set");
              }
              change.accept(node);
            });
  }
}
