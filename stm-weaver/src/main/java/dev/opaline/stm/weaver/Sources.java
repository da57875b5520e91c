package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ASM9;
import static org.objectweb.asm.Opcodes.CHECKCAST;
import static org.objectweb.asm.Opcodes.ILOAD;

import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.VarInsnNode;
import org.objectweb.asm.tree.analysis.Analyzer;
import org.objectweb.asm.tree.analysis.AnalyzerException;
import org.objectweb.asm.tree.analysis.Frame;
import org.objectweb.asm.tree.analysis.SourceInterpreter;
import org.objectweb.asm.tree.analysis.SourceValue;

/** Tells, for one method, which instructions may have made an operand. */
final class Sources {
  private final MethodNode method;
  private final @Nullable Frame<SourceValue>[] frames;

  /** It must be used before the method is changed. */
  Sources(ClassNode owner, MethodNode method) {
    this.method = method;
    try {
      frames = new Analyzer<>(new Makers()).analyze(owner.name, method);
    } catch (AnalyzerException e) {
      throw new WeavingException(
          Names.show(owner, method), "its code is not valid: " + e.getMessage());
    }
  }

  /**
   * For the operand so far below the top of the stack. A parameter shows as a load of its variable.
   */
  Set<AbstractInsnNode> of(AbstractInsnNode user, int below) {
    Frame<SourceValue> frame = frames[method.instructions.indexOf(user)];
    return frame == null ? Set.of() : Origins.operand(frame, below).insns;
  }

  /** Looks through variables, copies and casts. */
  private static final class Makers extends SourceInterpreter {
    Makers() {
      super(ASM9);
    }

    @Override
    public SourceValue newParameterValue(boolean isInstance, int local, Type type) {
      return new SourceValue(type.getSize(), new VarInsnNode(type.getOpcode(ILOAD), local));
    }

    @Override
    public SourceValue copyOperation(AbstractInsnNode instruction, SourceValue value) {
      return value;
    }

    @Override
    public SourceValue unaryOperation(AbstractInsnNode instruction, SourceValue value) {
      return instruction.getOpcode() == CHECKCAST
          ? value
          : super.unaryOperation(instruction, value);
    }
  }
}
