package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_INTERFACE;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.F_NEW;
import static org.objectweb.asm.Opcodes.H_INVOKESTATIC;
import static org.objectweb.asm.Opcodes.H_INVOKEVIRTUAL;
import static org.objectweb.asm.Opcodes.I2L;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.L2I;
import static org.objectweb.asm.Opcodes.TOP;

import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Handle;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.AnalyzerAdapter;
import org.objectweb.asm.commons.GeneratorAdapter;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;

/** Small pieces of bytecode that several rewrites need. */
final class Code {
  private static final String LINKING =
      "(Ljava/lang/invoke/MethodHandles$Lookup;Ljava/lang/String;Ljava/lang/invoke/MethodType;";
  private static final String CALL_SITE = ")Ljava/lang/invoke/CallSite;";

  static final Handle FIELD =
      bootstrap(Names.RUNTIME, "field", "Ljava/lang/Class;Ljava/lang/String;");
  static final Handle ADD = bootstrap(Names.RUNTIME, "add", "Ljava/lang/Class;Ljava/lang/String;");
  static final Handle ARRAYS = bootstrap(Names.RUNTIME, "arrays", "");
  static final Handle LAMBDA =
      bootstrap(
          "java/lang/invoke/LambdaMetafactory",
          "metafactory",
          "Ljava/lang/invoke/MethodType;Ljava/lang/invoke/MethodHandle;Ljava/lang/invoke/MethodType;");

  private Code() {}

  private static Handle bootstrap(String owner, String name, String extra) {
    return new Handle(H_INVOKESTATIC, owner, name, LINKING + extra + CALL_SITE, false);
  }

  static InsnList of(AbstractInsnNode... instructions) {
    InsnList list = new InsnList();
    Arrays.stream(instructions).forEach(list::add);
    return list;
  }

  static MethodInsnNode runtime(String name, String descriptor) {
    return new MethodInsnNode(INVOKESTATIC, Names.RUNTIME, name, descriptor, false);
  }

  static boolean callsRuntime(MethodNode method, String name) {
    return stream(method)
        .anyMatch(
            each ->
                each instanceof MethodInsnNode call
                    && call.owner.equals(Names.RUNTIME)
                    && call.name.equals(name));
  }

  /** Notes the object or array on top of the stack, and takes it off. */
  static InsnList made(int dimensions) {
    return of(new LdcInsnNode(dimensions), runtime("made", "(Ljava/lang/Object;I)V"));
  }

  static Stream<AbstractInsnNode> stream(MethodNode method) {
    return Arrays.stream(method.instructions.toArray());
  }

  /** The method that the instruction calls, or those that it makes lambdas of. */
  static List<Handle> calleesOf(AbstractInsnNode instruction) {
    if (instruction instanceof MethodInsnNode call) {
      return List.of(new Handle(H_INVOKEVIRTUAL, call.owner, call.name, call.desc, call.itf));
    }
    return instruction instanceof InvokeDynamicInsnNode site
        ? Arrays.stream(site.bsmArgs)
            .filter(Handle.class::isInstance)
            .map(Handle.class::cast)
            .toList()
        : List.of();
  }

  static boolean isStatic(MethodNode method) {
    return (method.access & ACC_STATIC) != 0;
  }

  static boolean isInterface(ClassNode node) {
    return (node.access & ACC_INTERFACE) != 0;
  }

  static @Nullable MethodNode method(ClassNode node, String name, String descriptor) {
    return node.methods.stream()
        .filter(each -> each.name.equals(name) && each.desc.equals(descriptor))
        .findAny()
        .orElse(null);
  }

  /** Adds a private static method, and returns what writes its code. */
  static GeneratorAdapter addMethod(ClassNode node, String name, String descriptor) {
    MethodNode method = new MethodNode(Names.HIDDEN | ACC_STATIC, name, descriptor, null, null);
    node.methods.add(method);
    return appendTo(method);
  }

  static GeneratorAdapter appendTo(MethodNode method) {
    return new GeneratorAdapter(method, method.access, method.name, method.desc);
  }

  /** From a primitive on the stack to its raw bits. */
  static InsnList toBits(Type type) {
    return switch (type.getSort()) {
      case Type.LONG -> of();
      case Type.DOUBLE -> of(convert("Double", "doubleToRawLongBits", "(D)J"));
      case Type.FLOAT -> of(convert("Float", "floatToRawIntBits", "(F)I"), new InsnNode(I2L));
      default -> of(new InsnNode(I2L));
    };
  }

  static InsnList fromBits(Type type) {
    return switch (type.getSort()) {
      case Type.LONG -> of();
      case Type.DOUBLE -> of(convert("Double", "longBitsToDouble", "(J)D"));
      case Type.FLOAT -> of(new InsnNode(L2I), convert("Float", "intBitsToFloat", "(I)F"));
      default -> of(new InsnNode(L2I));
    };
  }

  private static MethodInsnNode convert(String box, String name, String descriptor) {
    return new MethodInsnNode(INVOKESTATIC, "java/lang/" + box, name, descriptor, false);
  }

  /** The stack map frame of a method's first instruction. */
  static FrameNode entryFrame(ClassNode owner, MethodNode method) {
    List<Object> slots =
        new AnalyzerAdapter(owner.name, method.access, method.name, method.desc, null).locals;
    Object[] locals = slots.stream().filter(slot -> !TOP.equals(slot)).toArray();
    return new FrameNode(F_NEW, locals.length, locals, 0, new Object[0]);
  }
}
