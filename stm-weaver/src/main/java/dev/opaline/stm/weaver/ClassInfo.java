package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_FINAL;
import static org.objectweb.asm.Opcodes.ACC_SYNTHETIC;

import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldNode;
import org.objectweb.asm.tree.MethodNode;

/**
 * What the weaver needs to know of any class.
 *
 * @param parent null for {@code Object}
 * @param fields by name and descriptor
 * @param finals the names of the final fields
 * @param methods names and descriptors
 */
record ClassInfo(
    String name,
    int access,
    @Nullable String parent,
    List<String> interfaces,
    boolean jdk,
    boolean transactional,
    Map<String, Kind> fields,
    Set<String> finals,
    Set<String> methods) {

  /** How a field is treated. */
  enum Kind {
    /** Its accesses are rewritten. */
    LOGGED,
    /** A final field of a transactional class: an array in it is woven state. */
    FIXED,
    /** Neither it nor an array in it is transactional. */
    EXEMPT,
    PLAIN,
    /**
     * Its class has not loaded yet, and no file tells. Its accesses find out when they first run.
     */
    UNKNOWN
  }

  static ClassInfo of(ClassNode node, boolean jdk, boolean included) {
    Set<String> methods = new HashSet<>();
    for (MethodNode method : node.methods) {
      methods.add(method.name + method.desc);
    }
    boolean transactional =
        !jdk
            && (included
                || Names.has(node.visibleAnnotations, Names.TRANSACTIONAL)
                || methods.contains(Names.REGISTER + "()V"));
    Map<String, Kind> fields = new HashMap<>();
    Set<String> finals = new HashSet<>();
    for (FieldNode field : node.fields) {
      fields.put(field.name + field.desc, kindOf(field, transactional));
      if ((field.access & ACC_FINAL) != 0) {
        finals.add(field.name);
      }
    }
    if (transactional && inheritsModCount(node)) {
      fields.put("modCountI", Kind.LOGGED);
    }
    return new ClassInfo(
        node.name,
        node.access,
        node.superName,
        List.copyOf(node.interfaces),
        jdk,
        transactional,
        fields,
        finals,
        methods);
  }

  /**
   * A list's iterators fail if {@code AbstractList.modCount} changes, so attempts must not see each
   * other's. The class gets a field of its own that stands in for it.
   */
  static boolean inheritsModCount(ClassNode node) {
    return ("java/util/AbstractList".equals(node.superName)
            || "java/util/AbstractSequentialList".equals(node.superName))
        && node.fields.stream().noneMatch(field -> field.name.equals("modCount"));
  }

  static Kind kindOf(FieldNode field, boolean transactional) {
    // A synthetic array is a table of the compiler's or a coverage tool's, unless it was captured.
    boolean synthetic = (field.access & ACC_SYNTHETIC) != 0 && !field.name.startsWith("val$");
    if (synthetic || Names.has(field.visibleAnnotations, Names.NOT_TRANSACTIONAL)) {
      return Kind.EXEMPT;
    }
    if (!transactional) {
      return Kind.PLAIN;
    }
    return (field.access & ACC_FINAL) != 0 ? Kind.FIXED : Kind.LOGGED;
  }
}
