package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.ACONST_NULL;
import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ATHROW;
import static org.objectweb.asm.Opcodes.F_NEW;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.RETURN;

import java.util.List;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TryCatchBlockNode;
import org.objectweb.asm.tree.VarInsnNode;

/** Tells stm-core when constructors and static initializers begin and end. */
final class Initializers {
  private Initializers() {}

  /** For a constructor of a class that has or inherits woven state. */
  static void hookConstructor(MethodNode method, Origins origins) {
    List<AbstractInsnNode> births = Code.stream(method).filter(origins::isBirth).toList();
    boolean delegates =
        Code.stream(method)
            .anyMatch(
                each ->
                    origins.makesArray(each)
                        || (each instanceof InvokeDynamicInsnNode site
                            && site.bsm.getOwner().equals(Names.RUNTIME))
                        || (each instanceof MethodInsnNode
                            && !(origins.isBirth(each) && Origins.isDiscreet(each))));
    // The verifier lets no handler cover the call of super(...), so a constructor that fails there
    // stays open. Then later objects of that attempt, too, keep what is written to them.
    boolean coverable =
        births.size() == 1
            && Code.stream(method)
                .dropWhile(each -> !origins.isBirth(each))
                .skip(1)
                .noneMatch(origins::isBeforeBirth);
    LabelNode born = new LabelNode();
    for (AbstractInsnNode birth : births) {
      InsnList code = Code.made(0);
      code.insert(new VarInsnNode(ALOAD, 0));
      if (coverable) {
        code.insert(born);
      }
      method.instructions.insert(birth, code);
    }
    if (delegates) {
      method.instructions.insert(Code.runtime("enterConstructor", "()V"));
      onEveryExit(method, coverable ? born : null, "leaveConstructor");
    }
  }

  /** Whether {@link #hookConstructor} has been there. */
  static boolean isHooked(MethodNode constructor) {
    return Code.stream(constructor)
        .anyMatch(
            each ->
                each instanceof LdcInsnNode dimensions
                    && dimensions.cst.equals(0)
                    && each.getNext() instanceof MethodInsnNode call
                    && call.owner.equals(Names.RUNTIME)
                    && call.name.equals("made"));
  }

  /**
   * Takes the static initializer out of any block that sets it off, and says whether that was new.
   *
   * @param registers whether the class has just been made transactional
   */
  static boolean hookStatic(ClassNode node, boolean registers) {
    MethodNode method = Code.method(node, "<clinit>", "()V");
    if (!registers && (method == null || Code.callsRuntime(method, "enterInitializer"))) {
      return false;
    }
    if (method == null) {
      method = new MethodNode(ACC_STATIC, "<clinit>", "()V", null, null);
      method.visitInsn(RETURN);
      node.methods.add(method);
    }
    InsnList code =
        registers
            ? Code.of(
                new MethodInsnNode(INVOKESTATIC, node.name, Names.REGISTER, "()V", false),
                new LdcInsnNode(Type.getObjectType(node.name)))
            : Code.of(new InsnNode(ACONST_NULL));
    LabelNode entered = new LabelNode();
    code.add(Code.of(Code.runtime("enterInitializer", "(Ljava/lang/Class;)V"), entered));
    method.instructions.insert(code);
    onEveryExit(method, entered, "leaveInitializer");
    return true;
  }

  /** Before each return, and on an exception in the code after {@code from}, if that is given. */
  private static void onEveryExit(MethodNode method, @Nullable LabelNode from, String hook) {
    Code.stream(method)
        .filter(each -> each.getOpcode() == RETURN)
        .forEach(exit -> method.instructions.insertBefore(exit, Code.runtime(hook, "()V")));
    if (from != null) {
      LabelNode handler = new LabelNode();
      method.instructions.add(
          Code.of(
              handler,
              new FrameNode(F_NEW, 0, new Object[0], 1, new Object[] {"java/lang/Throwable"}),
              Code.runtime(hook, "()V"),
              new InsnNode(ATHROW)));
      method.tryCatchBlocks.add(new TryCatchBlockNode(from, handler, handler, null));
    }
  }
}
