package dev.opaline.stm.weaver;

import static java.util.Objects.requireNonNull;
import static org.objectweb.asm.Opcodes.AALOAD;
import static org.objectweb.asm.Opcodes.AASTORE;
import static org.objectweb.asm.Opcodes.ANEWARRAY;
import static org.objectweb.asm.Opcodes.ARETURN;
import static org.objectweb.asm.Opcodes.ASM9;
import static org.objectweb.asm.Opcodes.ATHROW;
import static org.objectweb.asm.Opcodes.CHECKCAST;
import static org.objectweb.asm.Opcodes.GETFIELD;
import static org.objectweb.asm.Opcodes.INVOKEDYNAMIC;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.MULTIANEWARRAY;
import static org.objectweb.asm.Opcodes.NEW;
import static org.objectweb.asm.Opcodes.NEWARRAY;
import static org.objectweb.asm.Opcodes.PUTFIELD;
import static org.objectweb.asm.Opcodes.PUTSTATIC;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.objectweb.asm.ConstantDynamic;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TypeInsnNode;
import org.objectweb.asm.tree.analysis.Analyzer;
import org.objectweb.asm.tree.analysis.AnalyzerException;
import org.objectweb.asm.tree.analysis.BasicInterpreter;
import org.objectweb.asm.tree.analysis.BasicValue;
import org.objectweb.asm.tree.analysis.Frame;
import org.objectweb.asm.tree.analysis.Interpreter;
import org.objectweb.asm.tree.analysis.Value;

/**
 * Follows, through one method, the arrays that it makes and the object that it constructs. Until a
 * reference escapes, no other code can reach what it refers to, and its accesses stay as they are.
 *
 * <p>It also follows new objects of the method's own class, as <em>holders</em>: an array that is
 * put into one takes over its token, and so escapes when the holder does.
 */
final class Origins {
  /** Constructors that are known to keep {@code this} to themselves. */
  private static final Pattern DISCREET =
      Pattern.compile(
          "java/lang/(Object|Record|Enum|Number)|java/util/Abstract(Collection|List|Map|Queue|SequentialList|Set)");

  private static final BasicValue UNBORN = token("unborn");
  private static final BasicValue NEWBORN = token("this");

  /** An array that is never transactional, wherever it goes. */
  private static final BasicValue EXEMPT = token("exempt");

  private final Hierarchy classes;
  private final ClassNode owner;
  private final MethodNode method;
  private final Set<String> discreet;
  private final Map<AbstractInsnNode, BasicValue> sites = new HashMap<>();
  private final Map<AbstractInsnNode, BasicValue> holders = new HashMap<>();
  private final Set<BasicValue> escaped = new HashSet<>();
  private final Map<AbstractInsnNode, Frame<BasicValue>> frames = new HashMap<>();

  /** {@code discreet} has the descriptors of the {@link #discreetConstructors}. */
  Origins(Hierarchy classes, ClassNode owner, MethodNode method, Set<String> discreet) {
    this.classes = classes;
    this.owner = owner;
    this.discreet = discreet;
    this.method = method;
    Analyzer<BasicValue> analyzer =
        new Analyzer<>(new Tracker()) {
          @Override
          protected Frame<BasicValue> newFrame(int locals, int stack) {
            return new Tracking(locals, stack);
          }

          @Override
          protected Frame<BasicValue> newFrame(Frame<? extends BasicValue> frame) {
            return new Tracking(frame.getLocals(), frame.getMaxStackSize()).init(frame);
          }
        };
    try {
      Frame<BasicValue>[] found = analyzer.analyze(owner.name, method);
      for (int i = 0; i < found.length; i++) {
        frames.put(method.instructions.get(i), found[i]);
      }
    } catch (AnalyzerException e) {
      throw new WeavingException(
          Names.show(owner, method), "its code is not valid: " + e.getMessage());
    }
  }

  /**
   * The descriptors of the constructors that keep {@code this} to themselves, in a class that has
   * not been changed yet. Another class's could change without this one being woven again.
   */
  static Set<String> discreetConstructors(Hierarchy classes, ClassNode owner) {
    return owner.methods.stream()
        .filter(method -> method.name.equals("<init>"))
        .filter(method -> new Origins(classes, owner, method, Set.of()).keepsThis())
        .map(method -> method.desc)
        .collect(Collectors.toSet());
  }

  private boolean keepsThis() {
    return !escaped.contains(NEWBORN)
        && Code.stream(method).filter(this::isBirth).allMatch(Origins::isDiscreet);
  }

  private static BasicValue token(String name) {
    return new BasicValue(Type.getObjectType("#" + name));
  }

  private static boolean isToken(BasicValue value) {
    return value.isReference() && value.getType().getInternalName().startsWith("#");
  }

  boolean isReachable(AbstractInsnNode instruction) {
    return frames.get(instruction) != null;
  }

  /** For an instruction that is reachable. */
  Frame<BasicValue> frameAt(AbstractInsnNode instruction) {
    return requireNonNull(frames.get(instruction));
  }

  /** Whether the operand so far below the top of the stack needs no transaction. */
  boolean isPrivate(AbstractInsnNode instruction, int below) {
    return isToken(operand(frameAt(instruction), below));
  }

  /** Whether that operand is an array that is never transactional. */
  boolean isExempt(AbstractInsnNode instruction, int below) {
    return operand(frameAt(instruction), below).equals(EXEMPT);
  }

  /** Whether that operand is the object under construction, and has not escaped. */
  boolean isNewObject(AbstractInsnNode instruction, int below) {
    BasicValue value = operand(frameAt(instruction), below);
    return value.equals(UNBORN) || value.equals(NEWBORN);
  }

  /** Whether the instruction makes an array that may then be used without being followed. */
  boolean makesEscapingArray(AbstractInsnNode instruction) {
    return escaped.contains(sites.get(instruction));
  }

  boolean makesArray(AbstractInsnNode instruction) {
    return sites.containsKey(instruction);
  }

  /** Whether a constructor has yet to call {@code super(...)} or {@code this(...)} here. */
  boolean isBeforeBirth(AbstractInsnNode instruction) {
    Frame<BasicValue> frame = frames.get(instruction);
    return frame != null && frame.getLocal(0).equals(UNBORN);
  }

  /** Whether this is that call. */
  boolean isBirth(AbstractInsnNode instruction) {
    return isBeforeBirth(instruction) && isBirth(frameAt(instruction), instruction);
  }

  private static boolean isBirth(Frame<BasicValue> frame, AbstractInsnNode instruction) {
    return instruction instanceof MethodInsnNode call
        && call.name.equals("<init>")
        && operand(frame, Type.getArgumentCount(call.desc)).equals(UNBORN);
  }

  static boolean isDiscreet(AbstractInsnNode birth) {
    return DISCREET.matcher(((MethodInsnNode) birth).owner).matches();
  }

  static <V extends Value> V operand(Frame<V> frame, int below) {
    return frame.getStack(frame.getStackSize() - 1 - below);
  }

  /** Gives out the tokens. */
  private final class Tracker extends BasicInterpreter {
    Tracker() {
      super(ASM9);
    }

    @Override
    public BasicValue newParameterValue(boolean isInstance, int local, Type type) {
      return local == 0 && method.name.equals("<init>") ? UNBORN : newValue(type);
    }

    @Override
    public BasicValue newOperation(AbstractInsnNode instruction) throws AnalyzerException {
      if (instruction.getOpcode() == NEW && ((TypeInsnNode) instruction).desc.equals(owner.name)) {
        return holders.computeIfAbsent(instruction, made -> token("holder" + holders.size()));
      }
      return loadsExempt(instruction) ? EXEMPT : super.newOperation(instruction);
    }

    @Override
    public BasicValue unaryOperation(AbstractInsnNode instruction, BasicValue value)
        throws AnalyzerException {
      return switch (instruction.getOpcode()) {
        case NEWARRAY, ANEWARRAY -> site(instruction);
        case CHECKCAST -> value;
        default -> loadsExempt(instruction) ? EXEMPT : super.unaryOperation(instruction, value);
      };
    }

    @Override
    public BasicValue binaryOperation(
        AbstractInsnNode instruction, BasicValue first, BasicValue second)
        throws AnalyzerException {
      return instruction.getOpcode() == AALOAD && first.equals(EXEMPT)
          ? EXEMPT
          : super.binaryOperation(instruction, first, second);
    }

    @Override
    public BasicValue naryOperation(AbstractInsnNode instruction, List<? extends BasicValue> values)
        throws AnalyzerException {
      if (instruction instanceof MethodInsnNode call && call.name.equals("$jacocoInit")) {
        return EXEMPT;
      }
      boolean makes =
          instruction instanceof MethodInsnNode call
              ? JdkCalls.alwaysMakesArray(call)
              : instruction.getOpcode() == MULTIANEWARRAY;
      return makes ? site(instruction) : super.naryOperation(instruction, values);
    }

    @Override
    public BasicValue merge(BasicValue one, BasicValue other) {
      return !one.equals(other) && one.isReference() && other.isReference()
          ? BasicValue.REFERENCE_VALUE
          : super.merge(one, other);
    }

    private BasicValue site(AbstractInsnNode instruction) {
      return sites.computeIfAbsent(instruction, made -> token("array" + sites.size()));
    }

    private boolean loadsExempt(AbstractInsnNode instruction) {
      if (instruction instanceof LdcInsnNode constant) {
        return constant.cst instanceof ConstantDynamic dynamic
            && dynamic.getName().equals("$jacocoData");
      }
      return instruction instanceof FieldInsnNode access
          && access.desc.startsWith("[")
          && classes.resolve(access).kind() == ClassInfo.Kind.EXEMPT;
    }
  }

  /** Takes a token back, in every place, once its reference escapes or is mixed with another. */
  private final class Tracking extends Frame<BasicValue> {
    Tracking(int locals, int stack) {
      super(locals, stack);
    }

    @Override
    public void execute(AbstractInsnNode instruction, Interpreter<BasicValue> tracker)
        throws AnalyzerException {
      if (instruction.getOpcode() == PUTFIELD
          && sites.containsValue(operand(this, 0))
          && holders.containsValue(operand(this, 1))) {
        escaped.add(operand(this, 0));
        replace(operand(this, 0), operand(this, 1));
        super.execute(instruction, tracker);
        return;
      }
      boolean birth = isBirth(this, instruction);
      List<BasicValue> leaving =
          IntStream.range(0, escapingOperands(instruction))
              .mapToObj(below -> operand(this, below))
              .toList();
      super.execute(instruction, tracker);
      if (birth) {
        replace(UNBORN, isDiscreet(instruction) ? NEWBORN : BasicValue.REFERENCE_VALUE);
      }
      boolean onlyRead =
          instruction instanceof MethodInsnNode call
              && JdkCalls.onlyReads(call)
              && classes.isJdkCall(call);
      for (int below = 0; below < leaving.size(); below++) {
        BasicValue value = leaving.get(below);
        // The usual variable arguments are gone after the call, and need not be noted.
        boolean gone = onlyRead && isArrayParameter((MethodInsnNode) instruction, below);
        if (isFollowed(value) && (replace(value, BasicValue.REFERENCE_VALUE) || !gone)) {
          escaped.add(value);
        }
      }
    }

    private static boolean isArrayParameter(MethodInsnNode call, int below) {
      Type[] types = Type.getArgumentTypes(call.desc);
      return below < types.length && types[types.length - 1 - below].getSort() == Type.ARRAY;
    }

    private int escapingOperands(AbstractInsnNode instruction) {
      if (instruction instanceof MethodInsnNode call) {
        boolean keepsReceiver =
            call.name.equals("<init>")
                && call.owner.equals(owner.name)
                && discreet.contains(call.desc);
        return Type.getArgumentCount(call.desc)
            + (call.getOpcode() == INVOKESTATIC || keepsReceiver ? 0 : 1);
      }
      return switch (instruction.getOpcode()) {
        case INVOKEDYNAMIC -> Type.getArgumentCount(((InvokeDynamicInsnNode) instruction).desc);
        case PUTFIELD, PUTSTATIC, AASTORE, ARETURN, ATHROW -> 1;
        // What comes out may be one of the holder's arrays.
        case GETFIELD ->
            ((FieldInsnNode) instruction).desc.length() > 1
                    && holders.containsValue(operand(this, 0))
                ? 1
                : 0;
        default -> 0;
      };
    }

    @Override
    public boolean merge(Frame<? extends BasicValue> other, Interpreter<BasicValue> tracker)
        throws AnalyzerException {
      List<BasicValue> mixed = new ArrayList<>();
      for (int i = 0; i < getLocals() + Math.min(getStackSize(), other.getStackSize()); i++) {
        BasicValue one = at(this, i);
        BasicValue another = at(other, i);
        if (!one.equals(another) && one.isReference() && another.isReference()) {
          mixed.addAll(List.of(one, another));
        }
      }
      boolean changed = super.merge(other, tracker);
      for (BasicValue value : mixed) {
        if (isFollowed(value)) {
          escaped.add(value);
          changed |= replace(value, BasicValue.REFERENCE_VALUE);
        }
      }
      return changed;
    }

    private static boolean isFollowed(BasicValue value) {
      return isToken(value) && !value.equals(EXEMPT) && !value.equals(UNBORN);
    }

    private static BasicValue at(Frame<? extends BasicValue> frame, int place) {
      return place < frame.getLocals()
          ? frame.getLocal(place)
          : frame.getStack(place - frame.getLocals());
    }

    private boolean replace(BasicValue old, BasicValue fresh) {
      boolean found = false;
      for (int i = 0; i < getLocals() + getStackSize(); i++) {
        if (at(this, i).equals(old)) {
          found = true;
          if (i < getLocals()) {
            setLocal(i, fresh);
          } else {
            setStack(i - getLocals(), fresh);
          }
        }
      }
      return found;
    }
  }
}
