package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_PRIVATE;
import static org.objectweb.asm.Opcodes.ACC_SYNTHETIC;

import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AnnotationNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.MethodNode;

/** The names that the weaver looks for and writes, and how it shows names to people. */
final class Names {
  static final String RUNTIME = "dev/opaline/stm/runtime/Woven";
  static final String ARRAYS = RUNTIME + "Arrays";
  static final String FIELDS = RUNTIME + "Fields";
  static final String BYSTANDERS = "dev/opaline/stm/runtime/Bystanders";
  static final String LIBRARY = "dev/opaline/stm/";
  static final String STM = "dev/opaline/stm/Stm";
  static final String OBJECT = "java/lang/Object";

  static final String ANNOTATIONS = "Ldev/opaline/stm/annotations/";
  static final String TRANSACTIONAL = ANNOTATIONS + "Transactional;";
  static final String ATOMIC = ANNOTATIONS + "Atomic;";
  static final String NOT_TRANSACTIONAL = ANNOTATIONS + "NotTransactional;";
  static final String IN_TRANSACTION = ANNOTATIONS + "InTransaction;";

  /** The start of the names of added members. stm-core knows it, and the next four. */
  static final String ADDED = "$opaline$";

  static final String LOCK = ADDED + "lock";

  /** A class with this method has had its fields made transactional. */
  static final String REGISTER = ADDED + "register";

  /** A class with this method has had its code rewritten. */
  static final String MARK = ADDED + "woven";

  /** Beside that, since 1.2: even a class that only passes transactional arrays on is marked. */
  static final String MARKS_ALL = ADDED + "marksAll";

  static final int HIDDEN = ACC_PRIVATE | ACC_SYNTHETIC;

  private Names() {}

  static @Nullable AnnotationNode find(
      @Nullable List<AnnotationNode> annotations, String descriptor) {
    for (int i = 0; annotations != null && i < annotations.size(); i++) {
      if (annotations.get(i).desc.equals(descriptor)) {
        return annotations.get(i);
      }
    }
    return null;
  }

  static boolean has(@Nullable List<AnnotationNode> annotations, String descriptor) {
    return find(annotations, descriptor) != null;
  }

  static String show(String internalName) {
    return internalName.replace('/', '.');
  }

  static String show(ClassNode owner, MethodNode method) {
    return Arrays.stream(Type.getArgumentTypes(method.desc))
        .map(Type::getClassName)
        .collect(Collectors.joining(", ", show(owner.name) + "." + method.name + "(", ")"));
  }
}
