package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_SYNTHETIC;
import static org.objectweb.asm.Opcodes.ACONST_NULL;
import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ASM9;
import static org.objectweb.asm.Opcodes.ASTORE;
import static org.objectweb.asm.Opcodes.ATHROW;
import static org.objectweb.asm.Opcodes.F_NEW;
import static org.objectweb.asm.Opcodes.GOTO;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.NOP;
import static org.objectweb.asm.Opcodes.POP;
import static org.objectweb.asm.Opcodes.RETURN;

import org.jspecify.annotations.Nullable;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassVisitor;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.JumpInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TryCatchBlockNode;
import org.objectweb.asm.tree.VarInsnNode;

/**
 * Takes the static initializer of a class that is not woven out of any block that sets it off. Any
 * other class that it uses may lead it to a ref, a collection or a woven object. All other methods
 * are copied as they are, and the class still runs where stm-core is missing.
 */
final class Bystander extends ClassVisitor {
  private static final String LINKAGE_ERROR = "java/lang/LinkageError";

  private final String name;
  private @Nullable MethodNode initializer;

  private Bystander(String name, ClassWriter writer) {
    super(ASM9, writer);
    this.name = name;
  }

  /** Returns the changed class, or null if it stays as it is. */
  static byte @Nullable [] hook(ClassReader reader) {
    if ((reader.getAccess() & ACC_SYNTHETIC) != 0) {
      return null; // a compiler's table for a switch
    }
    ClassWriter writer = new ClassWriter(reader, ClassWriter.COMPUTE_MAXS);
    Bystander visitor = new Bystander(reader.getClassName(), writer);
    reader.accept(visitor, ClassReader.EXPAND_FRAMES);
    MethodNode method = visitor.initializer;
    if (method == null
        || !visitor.reachesOut(method)
        || Code.calls(method, Names.BYSTANDERS, "enterInitializer")
        || Code.calls(method, Names.RUNTIME, "enterInitializer")) {
      return null;
    }
    hook(method);
    method.accept(writer);
    return writer.toByteArray();
  }

  @Override
  public MethodVisitor visitMethod(
      int access,
      String method,
      String descriptor,
      @Nullable String signature,
      String @Nullable [] exceptions) {
    if (!method.equals("<clinit>")) {
      return super.visitMethod(access, method, descriptor, signature, exceptions);
    }
    initializer = new MethodNode(access, method, descriptor, signature, exceptions);
    return initializer;
  }

  private boolean reachesOut(MethodNode method) {
    for (AbstractInsnNode each : method.instructions) {
      if (each instanceof InvokeDynamicInsnNode
          || (each instanceof MethodInsnNode call && !Hierarchy.isOfJdk(call.owner))
          || (each instanceof FieldInsnNode access
              && !access.owner.equals(name)
              && !Hierarchy.isOfJdk(access.owner))) {
        return true;
      }
    }
    return false;
  }

  private static void hook(MethodNode method) {
    LabelNode entered = new LabelNode();
    LabelNode missing = new LabelNode();
    LabelNode failed = new LabelNode();
    LabelNode returns = new LabelNode();
    LabelNode rethrows = new LabelNode();
    InsnList code = method.instructions;
    for (AbstractInsnNode each : code.toArray()) {
      if (each.getOpcode() == RETURN) {
        code.insertBefore(each, tryCall(method, "leaveInitializer", returns));
      }
    }
    InsnList start = tryCall(method, "enterInitializer", missing);
    start.add(
        Code.of(
            new JumpInsnNode(GOTO, entered),
            missing,
            Code.handlerFrame(),
            new InsnNode(POP),
            entered,
            new FrameNode(F_NEW, 0, new Object[0], 0, new Object[0]),
            new InsnNode(NOP)));
    code.insert(start);
    code.add(Code.of(failed, Code.handlerFrame(), new VarInsnNode(ASTORE, 0)));
    code.add(tryCall(method, "leaveInitializer", rethrows));
    code.add(
        Code.of(
            new InsnNode(ACONST_NULL),
            rethrows,
            Code.handlerFrame("java/lang/Throwable"),
            new VarInsnNode(ALOAD, 0),
            new InsnNode(ATHROW),
            returns,
            Code.handlerFrame(),
            new InsnNode(RETURN)));
    method.tryCatchBlocks.add(new TryCatchBlockNode(entered, failed, failed, null));
  }

  private static InsnList tryCall(MethodNode method, String hook, LabelNode ifMissing) {
    LabelNode start = new LabelNode();
    LabelNode end = new LabelNode();
    method.tryCatchBlocks.add(0, new TryCatchBlockNode(start, end, ifMissing, LINKAGE_ERROR));
    return Code.of(
        start, new MethodInsnNode(INVOKESTATIC, Names.BYSTANDERS, hook, "()V", false), end);
  }
}
