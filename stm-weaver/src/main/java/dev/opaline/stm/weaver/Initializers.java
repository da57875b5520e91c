package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_PRIVATE;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.ACONST_NULL;
import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ATHROW;
import static org.objectweb.asm.Opcodes.ICONST_0;
import static org.objectweb.asm.Opcodes.ICONST_1;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.RETURN;
import static org.objectweb.asm.Opcodes.UNINITIALIZED_THIS;

import java.util.ArrayList;
import java.util.List;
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

  /** Whether the method gives a new object its first state. */
  static boolean constructs(MethodNode method) {
    return method.name.equals("<init>")
        || isSerializationHook(method, "readObject", "(Ljava/io/ObjectInputStream;)V")
        || isSerializationHook(method, "readObjectNoData", "()V");
  }

  private static boolean isSerializationHook(MethodNode method, String name, String descriptor) {
    return (method.access & (ACC_PRIVATE | ACC_STATIC)) == ACC_PRIVATE
        && method.name.equals(name)
        && method.desc.equals(descriptor);
  }

  /**
   * For a class that has or inherits woven state. Says whether the method is its {@code
   * writeObject}.
   */
  static boolean hookWriteObject(MethodNode method) {
    boolean writes = isSerializationHook(method, "writeObject", "(Ljava/io/ObjectOutputStream;)V");
    if (writes) {
      method.instructions.insert(
          Code.of(
              new VarInsnNode(ALOAD, 0),
              Code.runtime("beforeWriteObject", "(Ljava/lang/Object;)V")));
    }
    return writes;
  }

  private static InsnList noteThis() {
    InsnList code = Code.made(0);
    code.insert(new VarInsnNode(ALOAD, 0));
    return code;
  }

  /** For a method that {@link #constructs}, of a class that has or inherits woven state. */
  static void hookConstructor(MethodNode method, Origins origins) {
    boolean isInit = method.name.equals("<init>");
    boolean delegates = !isInit;
    for (AbstractInsnNode each : method.instructions) {
      delegates |=
          origins.makesArray(each)
              || (each instanceof InvokeDynamicInsnNode site
                  && site.bsm.getOwner().equals(Names.RUNTIME))
              || (each instanceof MethodInsnNode
                  && !(origins.isBirth(each) && Origins.isDiscreet(each)));
    }
    Exits exits = new Exits(method, "leaveConstructor");
    LabelNode start = new LabelNode();
    method.instructions.insert(isInit ? Code.of() : noteThis());
    method.instructions.insert(start);
    exits.coverFrom(start, isInit);
    for (AbstractInsnNode each : method.instructions.toArray()) {
      if (origins.isBirth(each)) {
        LabelNode call = new LabelNode();
        LabelNode born = new LabelNode();
        InsnList before = Code.of(call);
        InsnList after = noteThis();
        after.insert(born);
        if (delegates && !Origins.isDiscreet(each)) {
          before.add(aroundSuper(true));
          after.insert(aroundSuper(false));
        }
        method.instructions.insertBefore(each, before);
        method.instructions.insert(each, after);
        exits.endCover(call); // the verifier lets no handler cover that call
        exits.coverFrom(born, false);
      } else if (each instanceof LabelNode label
          && origins.isReachable(label)
          && origins.isBeforeBirth(label) != exits.isUnborn()) {
        exits.endCover(label);
        exits.coverFrom(label, origins.isBeforeBirth(label));
      }
    }
    if (delegates) {
      method.instructions.insert(Code.runtime("enterConstructor", "()V"));
      exits.hook();
    }
  }

  private static InsnList aroundSuper(boolean before) {
    return Code.of(new InsnNode(before ? ICONST_1 : ICONST_0), Code.runtime("aroundSuper", "(Z)V"));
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
    if (!registers && (method == null || Code.calls(method, Names.RUNTIME, "enterInitializer"))) {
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
    Exits exits = new Exits(method, "leaveInitializer");
    exits.coverFrom(entered, false);
    exits.hook();
    return true;
  }

  /** Calls a hook before each return, and on an exception in the stretches that are covered. */
  private static final class Exits {
    private final MethodNode method;
    private final String name;
    private final List<TryCatchBlockNode> stretches = new ArrayList<>();

    /** Code before a constructor's call of {@code super(...)} needs a handler of its own. */
    private final LabelNode ofUnborn = new LabelNode();

    private final LabelNode ofRest = new LabelNode();

    Exits(MethodNode method, String name) {
      this.method = method;
      this.name = name;
    }

    void coverFrom(LabelNode start, boolean unborn) {
      stretches.add(new TryCatchBlockNode(start, ofRest, unborn ? ofUnborn : ofRest, null));
    }

    void endCover(LabelNode end) {
      stretches.get(stretches.size() - 1).end = end;
    }

    boolean isUnborn() {
      return stretches.get(stretches.size() - 1).handler == ofUnborn;
    }

    void hook() {
      for (AbstractInsnNode each : method.instructions.toArray()) {
        if (each.getOpcode() == RETURN) {
          method.instructions.insertBefore(each, Code.runtime(name, "()V"));
        }
      }
      addHandler(ofRest, Code.handlerFrame());
      boolean hasUnborn = false;
      for (TryCatchBlockNode stretch : stretches) {
        if (!isEmpty(stretch)) {
          method.tryCatchBlocks.add(stretch);
          hasUnborn |= stretch.handler == ofUnborn;
        }
      }
      if (hasUnborn) {
        addHandler(ofUnborn, Code.handlerFrame(UNINITIALIZED_THIS));
      }
    }

    private static boolean isEmpty(TryCatchBlockNode stretch) {
      AbstractInsnNode at = stretch.start;
      while (at != stretch.end && at.getOpcode() < 0) {
        at = at.getNext();
      }
      return at == stretch.end;
    }

    private void addHandler(LabelNode label, FrameNode frame) {
      method.instructions.add(
          Code.of(label, frame, Code.runtime(name, "()V"), new InsnNode(ATHROW)));
    }
  }
}
