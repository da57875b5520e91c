package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.CHECKCAST;
import static org.objectweb.asm.Opcodes.DUP;
import static org.objectweb.asm.Opcodes.DUP_X1;
import static org.objectweb.asm.Opcodes.IALOAD;
import static org.objectweb.asm.Opcodes.IASTORE;
import static org.objectweb.asm.Opcodes.ILOAD;
import static org.objectweb.asm.Opcodes.INVOKEINTERFACE;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.INVOKEVIRTUAL;
import static org.objectweb.asm.Opcodes.ISTORE;
import static org.objectweb.asm.Opcodes.SALOAD;
import static org.objectweb.asm.Opcodes.SASTORE;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.AnalyzerAdapter;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.MultiANewArrayInsnNode;
import org.objectweb.asm.tree.TypeInsnNode;
import org.objectweb.asm.tree.VarInsnNode;

/** Rewrites what one method does with arrays, and its calls of {@code clone}. */
final class ArrayAccesses {
  /** In the order of the instructions that store them. */
  private static final List<Type> ELEMENTS =
      List.of(
          Type.INT_TYPE,
          Type.LONG_TYPE,
          Type.FLOAT_TYPE,
          Type.DOUBLE_TYPE,
          Type.getObjectType(Names.OBJECT),
          Type.BYTE_TYPE,
          Type.CHAR_TYPE,
          Type.SHORT_TYPE);

  private static final String OBJECT = "Ljava/lang/Object;";

  private final Body body;
  private final Hierarchy classes;
  private final MethodNode method;
  private final Origins origins;

  /** What the verifier takes each array that is read to hold. */
  private final Map<AbstractInsnNode, Type> elementTypes = new HashMap<>();

  private boolean changed;

  /** It must be made before the method is changed. */
  ArrayAccesses(Body body) {
    this.body = body;
    classes = body.classes;
    method = body.method;
    origins = body.origins;
    AnalyzerAdapter types =
        new AnalyzerAdapter(body.owner.name, method.access, method.name, method.desc, null);
    for (AbstractInsnNode each : method.instructions) {
      if (isLoad(each)
          && types.stack != null
          && types.stack.get(types.stack.size() - 2) instanceof String array) {
        elementTypes.put(each, Type.getType(array.substring(1)));
      }
      each.accept(types);
    }
  }

  private static boolean isLoad(AbstractInsnNode instruction) {
    return instruction.getOpcode() >= IALOAD && instruction.getOpcode() <= SALOAD;
  }

  /** Says whether it has changed anything. */
  boolean rewrite() {
    for (AbstractInsnNode each : method.instructions.toArray()) {
      if (origins.isReachable(each)) {
        rewrite(each);
      }
    }
    return changed;
  }

  private void rewrite(AbstractInsnNode instruction) {
    int opcode = instruction.getOpcode();
    if (instruction instanceof MultiANewArrayInsnNode array) {
      noteResult(instruction, array.dims);
    } else if (origins.makesEscapingArray(instruction)) {
      noteResult(instruction, 1);
    }
    Type element = elementTypes.get(instruction); // null if the array is the constant null
    if (element != null && !origins.isPrivate(instruction, 1)) {
      load(instruction, element);
    } else if (opcode >= IASTORE && opcode <= SASTORE && !origins.isPrivate(instruction, 2)) {
      store(instruction, ELEMENTS.get(opcode - IASTORE));
    } else if (instruction instanceof MethodInsnNode call) {
      call(call);
    }
  }

  private void load(AbstractInsnNode instruction, Type element) {
    boolean reference = element.getSort() >= Type.ARRAY;
    String type = reference ? OBJECT : element.getDescriptor();
    InsnList code = reference ? body.cast(element) : Code.of();
    if (body.passesContext()) {
      code.insert(withContext("load", "[" + type + "I", type));
    } else if (reference) {
      code.insert(Code.runtime("loadRef", "([" + OBJECT + "I)" + OBJECT));
    } else {
      code.add(Code.runtime("loadBits", "(" + OBJECT + "I)J"));
      code.add(Code.fromBits(element));
    }
    replace(instruction, code);
  }

  private void store(AbstractInsnNode instruction, Type element) {
    boolean reference = element.getSort() == Type.OBJECT;
    String name = reference ? "storeRef" : "storeBits";
    String operands = reference ? "[" + OBJECT + "I" + OBJECT : OBJECT + "IJ";
    InsnList code = reference ? Code.of() : Code.toBits(element);
    code.add(
        body.passesContext()
            ? withContext(name, operands, "V")
            : Code.of(Code.runtime(name, "(" + operands + ")V")));
    replace(instruction, code);
  }

  private InsnList withContext(String name, String operands, String result) {
    return Code.of(body.loadContext(), wovenArrays(name, "(" + operands + OBJECT + ")" + result));
  }

  private static MethodInsnNode wovenArrays(String name, String descriptor) {
    return new MethodInsnNode(INVOKESTATIC, Names.ARRAYS, name, descriptor, false);
  }

  private void call(MethodInsnNode call) {
    if (KotlinCalls.makesArray(classes, call)) {
      noteResult(call, 1);
    }
    KotlinCalls.Use use = KotlinCalls.useBy(classes, call);
    if (use != null) {
      callOfKotlin(call, use);
    } else if (JdkCalls.isClone(call)) {
      clone(call);
    } else if (JdkCalls.isArraycopy(call.owner, call.name)) {
      if (origins.isExempt(call, 2) && !origins.isPrivate(call, 4)) {
        handOver(call, List.of(0));
      } else if (!origins.isPrivate(call, 4) || !origins.isPrivate(call, 2)) {
        replace(call, Code.of(Code.runtime("arraycopy", call.desc)));
      }
    } else if (JdkCalls.isArraysMethod(call.owner, call.name)) {
      if (!sharedArguments(call).isEmpty()
          || call.name.startsWith("deep")
          || call.name.startsWith("copyOf")) {
        replace(call, Code.of(new InvokeDynamicInsnNode(call.name, call.desc, Code.ARRAYS)));
      }
    } else if (JdkCalls.isEnumValues(call) && classes.isSubtype(call.owner, "java/lang/Enum")) {
      noteResult(call, 1);
    } else if (JdkCalls.takesArrayAsObject(call)) {
      handOver(call, List.of(0));
    } else if (fillsSharedArray(call)) {
      replace(
          call,
          Code.of(
              new LdcInsnNode(Names.show(call.owner) + "." + call.name),
              wovenArrays(
                  "toArray",
                  call.desc
                      .replace("(", "(Ljava/util/Collection;")
                      .replace(")", "Ljava/lang/String;)"))));
    } else if (call.desc.contains("[") && classes.isJdkCall(call)) {
      // toArray(new T[0]) returns its argument or another new array.
      if (JdkCalls.promisesNewArray(call) || (JdkCalls.fills(call) && origins.isPrivate(call, 0))) {
        noteResult(call, 1);
      }
      handOver(call, sharedArguments(call));
    }
  }

  private void callOfKotlin(MethodInsnNode call, KotlinCalls.Use use) {
    List<Integer> shared = sharedArguments(call);
    if ((shared.isEmpty() && !KotlinCalls.isDeep(call)) || use == KotlinCalls.Use.NONE) {
      return;
    }
    boolean fillsExempt =
        call.name.startsWith("copyInto")
            && origins.isExempt(call, Type.getArgumentCount(call.desc) - 2);
    if (use == KotlinCalls.Use.LINK && !fillsExempt) {
      String name = KotlinCalls.PREFIX + call.name;
      replace(call, Code.of(new InvokeDynamicInsnNode(name, call.desc, Code.ARRAYS)));
    } else {
      handOver(call, shared, use != KotlinCalls.Use.LEND);
    }
  }

  /** Whether it is a collection's {@code toArray}, and may be given an array that is shared. */
  private boolean fillsSharedArray(MethodInsnNode call) {
    return call.name.equals("toArray")
        && Code.isAny(call, INVOKEVIRTUAL, INVOKEINTERFACE)
        && (call.desc.equals("(Ljava/util/function/IntFunction;)[" + OBJECT)
            || (call.desc.equals("([" + OBJECT + ")[" + OBJECT) && !origins.isPrivate(call, 0)))
        && classes.isJdkCall(call)
        && classes.isSubtype(call.owner, "java/util/Collection");
  }

  private void clone(MethodInsnNode call) {
    if (!call.owner.startsWith("[")) {
      method.instructions.insertBefore(
          call,
          Code.of(
              new InsnNode(DUP),
              Code.runtime("beforeClone", "(" + OBJECT + ")V"),
              new InsnNode(DUP)));
      method.instructions.insert(
          call,
          Code.of(new InsnNode(DUP_X1), Code.runtime("afterClone", "(" + OBJECT + OBJECT + ")V")));
      changed = true;
    } else {
      replace(call, Code.of(Code.runtime("cloneArray", "(" + OBJECT + ")" + OBJECT)));
    }
  }

  /** The places of the arguments that may be transactional arrays. */
  private List<Integer> sharedArguments(MethodInsnNode call) {
    Type[] types = Type.getArgumentTypes(call.desc);
    return IntStream.range(0, types.length)
        .filter(
            i -> types[i].getSort() == Type.ARRAY && !origins.isPrivate(call, types.length - 1 - i))
        .boxed()
        .toList();
  }

  private void handOver(MethodInsnNode call, List<Integer> arrays) {
    handOver(call, arrays, JdkCalls.onlyReads(call));
  }

  /**
   * Puts the arguments in spare variables, and passes these arrays through stm-core on their way
   * back.
   */
  private void handOver(MethodInsnNode call, List<Integer> arrays, boolean onlyReads) {
    if (arrays.isEmpty()) {
      return;
    }
    Type[] types = Type.getArgumentTypes(call.desc);
    int[] spares = new int[types.length];
    InsnList code = new InsnList();
    for (int i = arrays.get(0), spare = method.maxLocals;
        i < types.length;
        spare += types[i++].getSize()) {
      spares[i] = spare;
      code.insert(new VarInsnNode(types[i].getOpcode(ISTORE), spare));
    }
    for (int i = arrays.get(0); i < types.length; i++) {
      code.add(new VarInsnNode(types[i].getOpcode(ILOAD), spares[i]));
      int length = arrays.contains(i) ? JdkCalls.lengthParameter(call, i) : -1;
      if (length >= 0) {
        code.add(viewOfRange(types[i], spares[i], spares[i + 1], spares[length]));
        i++;
      } else if (arrays.contains(i)) {
        code.add(
            onlyReads && types[i].getSort() == Type.ARRAY
                ? Code.of(Code.runtime("view", "(" + OBJECT + ")" + OBJECT), cast(types[i]))
                : Code.of(
                    new InsnNode(DUP),
                    new LdcInsnNode(Names.show(call.owner) + "." + call.name),
                    Code.runtime(
                        call.name.startsWith("write") ? "lendDeep" : "lend",
                        "(" + OBJECT + "Ljava/lang/String;)V")));
      }
    }
    method.instructions.insertBefore(call, code);
    changed = true;
  }

  /** From an array on the stack to a view and the offset in it. The numbers are of variables. */
  private InsnList viewOfRange(Type type, int array, int offset, int length) {
    return Code.of(
        new VarInsnNode(ILOAD, offset),
        new VarInsnNode(ILOAD, length),
        Code.runtime("view", "(" + OBJECT + "II)" + OBJECT),
        cast(type),
        new InsnNode(DUP),
        new VarInsnNode(ALOAD, array),
        new VarInsnNode(ILOAD, offset),
        Code.runtime("offsetIn", "(" + OBJECT + OBJECT + "I)I"));
  }

  private TypeInsnNode cast(Type type) {
    return new TypeInsnNode(CHECKCAST, classes.nameable(type, body.owner.name).getInternalName());
  }

  private void noteResult(AbstractInsnNode instruction, int dimensions) {
    if (body.form == Forms.Form.SHORTEST) {
      return;
    }
    InsnList code =
        dimensions == 1 && origins.makesArray(instruction)
            ? Code.of(wovenArrays("made", "(" + OBJECT + ")V"))
            : Code.made(dimensions);
    code.insert(new InsnNode(DUP));
    method.instructions.insert(instruction, code);
    changed = true;
  }

  private void replace(AbstractInsnNode instruction, InsnList code) {
    method.instructions.insertBefore(instruction, code);
    method.instructions.remove(instruction);
    changed = true;
  }
}
