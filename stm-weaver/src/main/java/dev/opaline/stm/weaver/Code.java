package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_INTERFACE;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.F_NEW;
import static org.objectweb.asm.Opcodes.H_INVOKEINTERFACE;
import static org.objectweb.asm.Opcodes.H_INVOKESPECIAL;
import static org.objectweb.asm.Opcodes.H_INVOKESTATIC;
import static org.objectweb.asm.Opcodes.H_INVOKEVIRTUAL;
import static org.objectweb.asm.Opcodes.I2L;
import static org.objectweb.asm.Opcodes.INVOKEINTERFACE;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.INVOKEVIRTUAL;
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
  static final Handle ACCESS =
      bootstrap(Names.RUNTIME, "access", "Ljava/lang/Class;Ljava/lang/String;Ljava/lang/String;I");
  static final Handle GET_AND_ADD =
      bootstrap(Names.RUNTIME, "getAndAdd", "Ljava/lang/Class;Ljava/lang/String;");
  static final Handle UPDATE =
      bootstrap(Names.RUNTIME, "update", "Ljava/lang/invoke/MethodHandle;".repeat(2));
  static final Handle DEFINE = bootstrap(Names.RUNTIME, "define", "Ljava/lang/String;".repeat(3));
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
    for (AbstractInsnNode each : instructions) {
      list.add(each);
    }
    return list;
  }

  static MethodInsnNode runtime(String name, String descriptor) {
    return new MethodInsnNode(INVOKESTATIC, Names.RUNTIME, name, descriptor, false);
  }

  static boolean calls(MethodNode method, String owner, String name) {
    for (AbstractInsnNode each : method.instructions) {
      if (each instanceof MethodInsnNode call
          && call.owner.equals(owner)
          && call.name.equals(name)) {
        return true;
      }
    }
    return false;
  }

  static boolean isAny(@Nullable AbstractInsnNode instruction, int... opcodes) {
    for (int opcode : opcodes) {
      if (instruction != null && instruction.getOpcode() == opcode) {
        return true;
      }
    }
    return false;
  }

  /** The frame of a handler that needs only these variables. */
  static FrameNode handlerFrame(Object... locals) {
    return new FrameNode(F_NEW, locals.length, locals, 1, new Object[] {"java/lang/Throwable"});
  }

  static Handle handleOf(MethodInsnNode call) {
    int tag =
        switch (call.getOpcode()) {
          case INVOKESTATIC -> H_INVOKESTATIC;
          case INVOKEVIRTUAL -> H_INVOKEVIRTUAL;
          case INVOKEINTERFACE -> H_INVOKEINTERFACE;
          default -> H_INVOKESPECIAL;
        };
    return new Handle(tag, call.owner, call.name, call.desc, call.itf);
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
      return List.of(handleOf(call));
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
    for (MethodNode each : node.methods) {
      if (each.name.equals(name) && each.desc.equals(descriptor)) {
        return each;
      }
    }
    return null;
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
