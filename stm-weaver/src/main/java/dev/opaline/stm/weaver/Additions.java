package dev.opaline.stm.weaver;

import static java.util.Objects.requireNonNull;
import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ASM9;
import static org.objectweb.asm.Opcodes.ASTORE;
import static org.objectweb.asm.Opcodes.DUP;
import static org.objectweb.asm.Opcodes.DUP2_X1;
import static org.objectweb.asm.Opcodes.DUP_X1;
import static org.objectweb.asm.Opcodes.GETFIELD;
import static org.objectweb.asm.Opcodes.GETSTATIC;
import static org.objectweb.asm.Opcodes.I2L;
import static org.objectweb.asm.Opcodes.IADD;
import static org.objectweb.asm.Opcodes.ICONST_M1;
import static org.objectweb.asm.Opcodes.ILOAD;
import static org.objectweb.asm.Opcodes.INEG;
import static org.objectweb.asm.Opcodes.INVOKESPECIAL;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.ISTORE;
import static org.objectweb.asm.Opcodes.ISUB;
import static org.objectweb.asm.Opcodes.LADD;
import static org.objectweb.asm.Opcodes.LDC;
import static org.objectweb.asm.Opcodes.LLOAD;
import static org.objectweb.asm.Opcodes.LSUB;
import static org.objectweb.asm.Opcodes.POP;
import static org.objectweb.asm.Opcodes.POP2;
import static org.objectweb.asm.Opcodes.PUTFIELD;
import static org.objectweb.asm.Opcodes.PUTSTATIC;
import static org.objectweb.asm.Opcodes.SWAP;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.LineNumberNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.VarInsnNode;
import org.objectweb.asm.tree.analysis.AnalyzerException;
import org.objectweb.asm.tree.analysis.BasicInterpreter;
import org.objectweb.asm.tree.analysis.BasicValue;
import org.objectweb.asm.tree.analysis.Frame;

/**
 * Makes one step of {@code n++}, {@code n += x} and their kin on an integer field, in whatever
 * shape a compiler has left them: it follows the values between a read and a write, where nothing
 * else can happen. The amount must be a variable or a constant.
 */
final class Additions {
  /** No compiler puts more instructions than this between the read and the write. */
  private static final int REACH = 16;

  private final Body body;
  private final FieldAccesses fields;
  private final InsnList code;

  /** A value, which equals another if both are surely the same at run time. */
  private static final class Term extends BasicValue {
    final List<Object> parts;

    Term(Type type, Object... parts) {
      super(type);
      this.parts = List.of(parts);
    }

    boolean is(int... opcodes) {
      return parts.get(0) instanceof AbstractInsnNode maker && Code.isAny(maker, opcodes);
    }

    Term operand(int place) {
      return (Term) parts.get(1 + place);
    }

    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Term term && parts.equals(term.parts);
    }

    @Override
    public int hashCode() {
      return parts.hashCode();
    }
  }

  Additions(Body body, FieldAccesses fields) {
    this.body = body;
    this.fields = fields;
    code = body.method.instructions;
  }

  /** Says whether it has changed anything. It must be the first to change the method. */
  boolean rewrite() {
    List<Runnable> changes = new ArrayList<>();
    for (AbstractInsnNode write : code) {
      if (isWrite(write) && body.origins.isReachable(write)) {
        AbstractInsnNode read = skipBack(write, false);
        InsnList amount =
            read != null && isReadFor(read, write) ? amountBetween(read, write) : null;
        if (read != null && amount != null) {
          changes.add(() -> replace(read, amount, write));
        }
      }
    }
    for (Runnable change : changes) {
      change.run();
    }
    return !changes.isEmpty();
  }

  private boolean isWrite(AbstractInsnNode instruction) {
    return instruction instanceof MethodInsnNode call
        ? call.getOpcode() != INVOKESPECIAL && Accessors.mayBeSetter(call.name, call.desc)
        : instruction instanceof FieldInsnNode access
            && Code.isAny(access, PUTFIELD, PUTSTATIC)
            && FieldAccesses.isInteger(access.desc)
            && fields.isDue(access);
  }

  private boolean isReadFor(AbstractInsnNode read, AbstractInsnNode write) {
    if (read instanceof FieldInsnNode get && write instanceof FieldInsnNode put) {
      return get.getOpcode() == put.getOpcode() - 1
          && get.owner.equals(put.owner)
          && get.name.equals(put.name)
          && (isBare(read, write) || !put.name.equals("modCount")); // which has a stand-in
    }
    if (read instanceof MethodInsnNode get
        && write instanceof MethodInsnNode put
        && get.getOpcode() == put.getOpcode()) {
      String type = Type.getReturnType(get.desc).getDescriptor();
      String field =
          operandsOf(get) <= 1
                  && FieldAccesses.isInteger(type)
                  && !get.desc.matches("\\([^L)].*")
                  && put.desc.startsWith(get.desc.substring(0, get.desc.indexOf(')')) + type + ")")
              ? Accessors.fieldOf(body.classes, put, 0)
              : null;
      return field != null && field.equals(Accessors.fieldOf(body.classes, get, 0));
    }
    return false;
  }

  private static int operandsOf(MethodInsnNode call) {
    return Type.getArgumentCount(call.desc) + (call.getOpcode() == INVOKESTATIC ? 0 : 1);
  }

  /**
   * The nearest earlier instruction that is not harmless, or else the last harmless one on the way.
   */
  private @Nullable AbstractInsnNode skipBack(AbstractInsnNode from, boolean lastHarmless) {
    AbstractInsnNode at = from;
    for (int i = 0; i < REACH && at.getPrevious() != null && isHarmless(at.getPrevious()); i++) {
      at = at.getPrevious();
    }
    return lastHarmless ? at : at.getPrevious();
  }

  /** No jump leads here, and nothing but the frame changes. */
  private boolean isHarmless(AbstractInsnNode instruction) {
    int opcode = instruction.getOpcode();
    return instruction instanceof LabelNode
        || instruction instanceof LineNumberNode
        || (opcode >= ILOAD && opcode <= ALOAD)
        || (opcode >= ISTORE && opcode <= ASTORE)
        || (opcode >= POP && opcode <= SWAP)
        || Code.isAny(instruction, IADD, LADD, ISUB, LSUB, I2L)
        || isConstant(instruction)
        || (instruction instanceof FieldInsnNode access
            && Code.isAny(access, GETFIELD, GETSTATIC)
            && access.desc.startsWith("L")
            && body.classes.isFinal(access));
  }

  private static boolean isConstant(AbstractInsnNode instruction) {
    return instruction instanceof LdcInsnNode constant
        ? constant.cst instanceof Number
        : instruction.getOpcode() >= ICONST_M1 && instruction.getOpcode() < LDC;
  }

  /** Code that pushes, at the place of the read, what the write adds; null if it is no addition. */
  private @Nullable InsnList amountBetween(AbstractInsnNode read, AbstractInsnNode write) {
    AbstractInsnNode at = requireNonNull(skipBack(read, true));
    Frame<BasicValue> frame = unknownAt(at);
    Terms terms = new Terms();
    try {
      for (; at != read; at = at.getNext()) {
        terms.execute(frame, at);
      }
      boolean hasHolder =
          read instanceof MethodInsnNode call
              ? operandsOf(call) == 1
              : read.getOpcode() == GETFIELD;
      BasicValue holder = hasHolder ? Origins.operand(frame, 0) : null;
      Frame<BasicValue> before = new Frame<>(frame);
      terms.execute(frame, read);
      BasicValue old = Origins.operand(frame, 0);
      int known = terms.finals.size();
      for (at = read.getNext(); at != write; at = at.getNext()) {
        terms.execute(frame, at);
      }
      Term sum = (Term) Origins.operand(frame, 0);
      boolean adds =
          sum.is(IADD, LADD, ISUB, LSUB)
              && sum.operand(0).equals(old)
              && (holder == null || holder.equals(Origins.operand(frame, 1)))
              && terms.finals.size() == known; // loading another could fail after the addition
      InsnList amount = adds ? push(sum.operand(1), before) : null;
      if (amount != null && sum.is(ISUB, LSUB)) {
        amount.add(new InsnNode(sum.getType().getOpcode(INEG)));
      }
      return amount;
    } catch (AnalyzerException e) {
      throw new IllegalStateException(e); // the method has passed an analysis already
    }
  }

  private Frame<BasicValue> unknownAt(AbstractInsnNode instruction) {
    Frame<BasicValue> frame = new Frame<>(body.origins.frameAt(instruction));
    for (int i = 0; i < frame.getLocals(); i++) {
      frame.setLocal(i, new Term(frame.getLocal(i).getType(), "variable", i));
    }
    for (int i = 0; i < frame.getStackSize(); i++) {
      frame.setStack(i, new Term(frame.getStack(i).getType(), "operand", i));
    }
    return frame;
  }

  private static @Nullable InsnList push(Term value, Frame<BasicValue> frame) {
    if (value.parts.get(0) instanceof AbstractInsnNode maker && isConstant(maker)) {
      return Code.of(maker.clone(Map.of()));
    }
    for (int i = 0; i < frame.getLocals(); i++) {
      if (value.equals(frame.getLocal(i))) {
        return Code.of(new VarInsnNode(value.getType().getOpcode(ILOAD), i));
      }
    }
    InsnList narrow = value.is(I2L) ? push(value.operand(0), frame) : null;
    if (narrow != null) {
      narrow.add(new InsnNode(I2L));
    }
    return narrow;
  }

  /** Whether nothing but the amount and the operator lies between, so nobody needs the value. */
  private static boolean isBare(AbstractInsnNode read, AbstractInsnNode write) {
    AbstractInsnNode next = read.getNext().getNext();
    next = Code.isAny(next, I2L) ? next.getNext() : next;
    return Code.isAny(next, IADD, LADD, ISUB, LSUB)
        && next.getNext() == write
        && (isConstant(read.getNext()) || Code.isAny(read.getNext(), ILOAD, LLOAD));
  }

  private void replace(AbstractInsnNode read, InsnList amount, AbstractInsnNode write) {
    if (write instanceof FieldInsnNode put && isBare(read, write)) {
      // Like TLong.add, this is no read.
      while (read.getNext() != write) {
        code.remove(read.getNext());
      }
      if (read.getOpcode() == GETFIELD && Code.isAny(read.getPrevious(), DUP)) {
        code.remove(read.getPrevious());
      } else if (read.getOpcode() == GETFIELD) {
        amount.insert(new InsnNode(POP));
      }
      swap(read, amount);
      fields.replace(put, true);
    } else if (read instanceof FieldInsnNode get) {
      String holder = FieldAccesses.holderOf(get);
      amount.add(
          body.callOf(
              fields.site(get, "(" + holder + get.desc + ")" + get.desc, Code.GET_AND_ADD), false));
      swap(read, amount);
      swap(write, drop(get.desc, !holder.isEmpty(), false));
    } else if (read instanceof MethodInsnNode get && write instanceof MethodInsnNode put) {
      String type = Type.getReturnType(get.desc).getDescriptor();
      String holder =
          get.getOpcode() == INVOKESTATIC
              ? get.desc.substring(1, get.desc.indexOf(')'))
              : "L" + get.owner + ";";
      amount.add(
          new InvokeDynamicInsnNode(
              "update",
              "(" + holder + type + ")" + type,
              Code.UPDATE,
              Code.handleOf(get),
              Code.handleOf(put)));
      swap(read, amount);
      swap(write, drop(type, !holder.isEmpty(), !put.desc.endsWith("V")));
    }
  }

  /** Takes the operands of a write off the stack, but for a value that it would return. */
  private static InsnList drop(String type, boolean hasHolder, boolean keepsValue) {
    boolean wide = type.equals("J");
    InsnList dropped = new InsnList();
    if (keepsValue && hasHolder) {
      dropped.add(new InsnNode(wide ? DUP2_X1 : DUP_X1));
    }
    if (!keepsValue || hasHolder) {
      dropped.add(new InsnNode(wide ? POP2 : POP));
    }
    if (hasHolder) {
      dropped.add(new InsnNode(POP));
    }
    return dropped;
  }

  private void swap(AbstractInsnNode old, InsnList fresh) {
    code.insertBefore(old, fresh);
    code.remove(old);
  }

  private static final class Terms extends BasicInterpreter {
    /** The final fields that were loaded. */
    final Set<Term> finals = new HashSet<>();

    Terms() {
      super(ASM9);
    }

    void execute(Frame<BasicValue> frame, AbstractInsnNode instruction) throws AnalyzerException {
      if (instruction.getOpcode() >= 0) {
        frame.execute(instruction, this);
      }
    }

    private Term made(BasicValue plain, AbstractInsnNode maker, Object operand) {
      if (maker instanceof FieldInsnNode access && plain.isReference()) {
        Term loaded = new Term(plain.getType(), access.owner + "." + access.name, operand);
        finals.add(loaded);
        return loaded;
      }
      return new Term(plain.getType(), maker, operand);
    }

    @Override
    public BasicValue newOperation(AbstractInsnNode maker) throws AnalyzerException {
      return made(super.newOperation(maker), maker, "");
    }

    @Override
    public BasicValue unaryOperation(AbstractInsnNode maker, BasicValue value)
        throws AnalyzerException {
      return made(super.unaryOperation(maker, value), maker, value);
    }

    @Override
    public BasicValue binaryOperation(AbstractInsnNode maker, BasicValue first, BasicValue second)
        throws AnalyzerException {
      return new Term(super.binaryOperation(maker, first, second).getType(), maker, first, second);
    }

    @Override
    public BasicValue naryOperation(AbstractInsnNode maker, List<? extends BasicValue> values)
        throws AnalyzerException {
      return new Term(super.naryOperation(maker, values).getType(), maker);
    }
  }
}
