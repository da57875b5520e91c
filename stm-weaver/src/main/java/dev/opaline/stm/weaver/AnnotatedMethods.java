package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_ABSTRACT;
import static org.objectweb.asm.Opcodes.ACC_BRIDGE;
import static org.objectweb.asm.Opcodes.ACC_NATIVE;
import static org.objectweb.asm.Opcodes.ACC_PRIVATE;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.ACC_STRICT;
import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ASTORE;
import static org.objectweb.asm.Opcodes.H_INVOKESPECIAL;
import static org.objectweb.asm.Opcodes.H_INVOKESTATIC;
import static org.objectweb.asm.Opcodes.IFNE;
import static org.objectweb.asm.Opcodes.INVOKEINTERFACE;
import static org.objectweb.asm.Opcodes.INVOKESPECIAL;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.INVOKEVIRTUAL;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Handle;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.GeneratorAdapter;
import org.objectweb.asm.tree.AnnotationNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.JumpInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.LineNumberNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.VarInsnNode;

/** Checks and carries out {@code @Atomic} and {@code @InTransaction}. */
final class AnnotatedMethods {
  private static final String BODY = "$atomic";

  private final Hierarchy classes;
  private final ClassNode node;

  AnnotatedMethods(Hierarchy classes, ClassNode node) {
    this.classes = classes;
    this.node = node;
  }

  /** A bridge has a copy of the annotations of the method that it calls, which count there. */
  static boolean isAtomic(MethodNode method) {
    return (method.access & ACC_BRIDGE) == 0 && Names.has(method.visibleAnnotations, Names.ATOMIC);
  }

  /** The name that {@code @InTransaction} gives, if the method has that annotation. */
  static @Nullable String substituteOf(MethodNode method) {
    AnnotationNode annotation = Names.find(method.visibleAnnotations, Names.IN_TRANSACTION);
    return annotation == null || (method.access & ACC_BRIDGE) != 0
        ? null
        : (String) annotation.values.get(1);
  }

  /** The name of the method whose body has moved to one of this name, or else that name. */
  static String originalName(String name) {
    return name.contains(BODY) ? name.substring(0, name.lastIndexOf(BODY)) : name;
  }

  static boolean anyIn(ClassNode node) {
    return node.methods.stream()
        .anyMatch(method -> isAtomic(method) || substituteOf(method) != null);
  }

  void rewrite() {
    for (MethodNode method : List.copyOf(node.methods)) {
      String substitute = substituteOf(method);
      if (substitute == null && !isAtomic(method)) {
        continue;
      }
      if ((method.access & (ACC_ABSTRACT | ACC_NATIVE)) != 0) {
        throw refuse(
            method, "it has no body to weave; annotate the methods that implement or call it");
      }
      if (substitute != null) {
        divert(method, checkedSubstitute(method, substitute));
      } else if (Names.has(method.visibleAnnotations, Names.NOT_TRANSACTIONAL)) {
        throw refuse(method, "it is both @Atomic and @NotTransactional; remove one");
      } else {
        wrap(method);
      }
    }
  }

  private MethodNode checkedSubstitute(MethodNode method, String name) {
    MethodNode other = Code.method(node, name, method.desc);
    String target = "its @InTransaction target '" + name + "' ";
    if (isAtomic(method)) {
      throw refuse(
          method, "it is both @Atomic and @InTransaction, so its body could never run; remove one");
    }
    if (other == null || name.startsWith("<")) {
      throw refuse(
          method, target + "is no method of this class with the same parameters and result");
    }
    if (Code.isStatic(other) != Code.isStatic(method)) {
      throw refuse(
          method,
          target
              + (Code.isStatic(other) ? "is static, and it is not" : "is not static, and it is"));
    }
    if (substituteOf(other) != null) {
      throw refuse(method, target + "is @InTransaction itself; name the method that should run");
    }
    for (String thrown : other.exceptions) {
      if (Stream.concat(
              Stream.of("java/lang/RuntimeException", "java/lang/Error"),
              method.exceptions.stream())
          .noneMatch(allowed -> allowed.equals(thrown) || classes.isSubtype(thrown, allowed))) {
        throw refuse(
            method, target + "throws " + Names.show(thrown) + ", which it does not declare");
      }
    }
    return other;
  }

  private WeavingException refuse(MethodNode method, String reason) {
    return new WeavingException(Names.show(node, method), reason);
  }

  private void divert(MethodNode method, MethodNode other) {
    LabelNode inside = new LabelNode();
    int line = firstLine(method);
    method.instructions.insert(
        Code.of(
            new MethodInsnNode(INVOKESTATIC, Names.STM, "inTransaction", "()Z", false),
            new JumpInsnNode(IFNE, inside)));
    method.instructions.add(Code.of(inside, Code.entryFrame(node, method)));
    GeneratorAdapter code = loadArguments(method, line);
    int virtual = Code.isInterface(node) ? INVOKEINTERFACE : INVOKEVIRTUAL;
    int opcode =
        Code.isStatic(other)
            ? INVOKESTATIC
            : (other.access & ACC_PRIVATE) != 0 ? INVOKESPECIAL : virtual;
    code.visitMethodInsn(opcode, node.name, other.name, other.desc, Code.isInterface(node));
    code.returnValue();
  }

  /** Moves the body to a method of its own, which the original hands to {@code atomic}. */
  private void wrap(MethodNode method) {
    int line = firstLine(method);
    MethodNode body = moveBody(method);
    Type result = Type.getReturnType(method.desc);
    boolean returns = result.getSort() != Type.VOID;
    Type block =
        Type.getObjectType(returns ? "dev/opaline/stm/Computation" : "dev/opaline/stm/Block");
    Type shape = Type.getMethodType(returns ? Type.getObjectType(Names.OBJECT) : result);
    List<Type> captured = new ArrayList<>(List.of(Type.getArgumentTypes(body.desc)));
    if (!Code.isStatic(method)) {
      captured.add(0, Type.getObjectType(node.name));
    }
    GeneratorAdapter code = loadArguments(method, line);
    code.invokeDynamic(
        returns ? "compute" : "execute",
        Type.getMethodDescriptor(block, captured.toArray(Type[]::new)),
        Code.LAMBDA,
        shape,
        new Handle(
            Code.isStatic(method) ? H_INVOKESTATIC : H_INVOKESPECIAL,
            node.name,
            body.name,
            body.desc,
            Code.isInterface(node)),
        shape);
    code.visitMethodInsn(
        INVOKESTATIC,
        Names.STM,
        "atomic",
        Type.getMethodDescriptor(shape.getReturnType(), block),
        false);
    if (result.getSort() < Type.ARRAY) {
      code.unbox(result);
    } else {
      method.instructions.add(Casts.to(result, classes, node.name));
    }
    code.returnValue();
  }

  /**
   * A lambda would load each class in its signature, though one may be absent and its value null.
   */
  private static Type erased(Type type) {
    Type element = type.getSort() == Type.ARRAY ? type.getElementType() : type;
    return element.getSort() != Type.OBJECT || Hierarchy.isOfJdk(element.getInternalName())
        ? type
        : Type.getObjectType(Names.OBJECT);
  }

  private MethodNode moveBody(MethodNode method) {
    Type[] parameters = Type.getArgumentTypes(method.desc);
    InsnList casts = new InsnList();
    for (int i = 0, slot = Code.isStatic(method) ? 0 : 1;
        i < parameters.length;
        slot += parameters[i++].getSize()) {
      if (!erased(parameters[i]).equals(parameters[i])) {
        casts.add(new VarInsnNode(ALOAD, slot));
        casts.add(Casts.to(parameters[i], classes, node.name));
        casts.add(new VarInsnNode(ASTORE, slot));
        parameters[i] = erased(parameters[i]);
      }
    }
    String descriptor =
        Type.getMethodDescriptor(erased(Type.getReturnType(method.desc)), parameters);
    String name = method.name + BODY;
    while (Code.method(node, name, descriptor) != null) {
      name += "$";
    }
    MethodNode body =
        new MethodNode(
            Names.HIDDEN | (method.access & (ACC_STATIC | ACC_STRICT)),
            name,
            descriptor,
            null,
            null);
    body.instructions.add(casts);
    body.instructions.add(method.instructions);
    body.tryCatchBlocks = method.tryCatchBlocks;
    body.localVariables = method.localVariables;
    body.visibleLocalVariableAnnotations = method.visibleLocalVariableAnnotations;
    body.invisibleLocalVariableAnnotations = method.invisibleLocalVariableAnnotations;
    method.tryCatchBlocks = new ArrayList<>();
    method.localVariables = new ArrayList<>();
    method.visibleLocalVariableAnnotations = new ArrayList<>();
    method.invisibleLocalVariableAnnotations = new ArrayList<>();
    node.methods.add(body);
    return body;
  }

  private static GeneratorAdapter loadArguments(MethodNode method, int line) {
    GeneratorAdapter code = Code.appendTo(method);
    if (line > 0) {
      code.visitLineNumber(line, code.mark());
    }
    if (!Code.isStatic(method)) {
      code.loadThis();
    }
    code.loadArgs();
    return code;
  }

  /** 0 if the class has no line numbers. */
  private static int firstLine(MethodNode method) {
    return Code.stream(method)
        .filter(LineNumberNode.class::isInstance)
        .map(each -> ((LineNumberNode) each).line)
        .findFirst()
        .orElse(0);
  }
}
