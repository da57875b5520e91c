package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ASTORE;
import static org.objectweb.asm.Opcodes.GETFIELD;
import static org.objectweb.asm.Opcodes.GETSTATIC;
import static org.objectweb.asm.Opcodes.IFNE;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.LCONST_0;
import static org.objectweb.asm.Opcodes.LLOAD;
import static org.objectweb.asm.Opcodes.LSTORE;

import java.util.List;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.GeneratorAdapter;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.JumpInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.MethodNode;

/**
 * Adds the private methods that read and write one transactional field. stm-core links every
 * class's accesses to them, and {@code WovenFields} there describes their steps.
 *
 * <p>Those of an instance field are instance methods, which do not wait for the class's
 * initializer. A reference is an {@code Object} to them, since its class may be absent.
 */
final class FieldMethods {
  private static final String OBJECT = "Ljava/lang/Object;";

  /** The lock, the target, the context and the field. */
  private static final String PLACE = OBJECT.repeat(4);

  private final ClassNode node;
  private final FieldNode field;
  private final int number;
  private final boolean isStatic;
  private final boolean primitive;
  private final Type value;

  private FieldMethods(ClassNode node, FieldNode field, int number) {
    this.node = node;
    this.field = field;
    this.number = number;
    isStatic = (field.access & ACC_STATIC) != 0;
    primitive = field.desc.length() == 1;
    value = Type.getType(primitive ? field.desc : OBJECT);
  }

  /** The {@code number} is the field's place in the class's registration. */
  static void add(ClassNode node, FieldNode field, int number) {
    FieldMethods methods = new FieldMethods(node, field, number);
    methods.addGetter();
    methods.addSetter();
  }

  /** It takes the context and the field. */
  private void addGetter() {
    MethodNode method = addMethod("get", "(" + OBJECT + OBJECT + ")" + value.getDescriptor());
    GeneratorAdapter code = Code.appendTo(method);
    int lock = isStatic ? 2 : 3;
    int word = lock + 1;
    loadLock(code, 1);
    code.dup();
    method.visitVarInsn(ASTORE, lock);
    loadTarget(code);
    call(code, "word", "(" + OBJECT + OBJECT + ")J");
    method.visitVarInsn(LSTORE, word);
    load(code, field.name, field.desc);
    method.visitVarInsn(ALOAD, lock);
    method.visitVarInsn(LLOAD, word);
    code.loadArgs();
    call(code, "stands", "(" + OBJECT + "J" + OBJECT + OBJECT + ")Z");
    LabelNode done = new LabelNode();
    method.instructions.add(new JumpInsnNode(IFNE, done));

    String carrier = primitive ? "J" : OBJECT;
    method.instructions.add(primitive ? Code.toBits(value) : Code.of());
    method.visitVarInsn(LLOAD, word);
    method.visitVarInsn(ALOAD, lock);
    loadTarget(code);
    code.loadArgs();
    call(code, primitive ? "readBits" : "readRef", "(" + carrier + "J" + PLACE + ")" + carrier);
    method.instructions.add(primitive ? Code.fromBits(value) : Code.of());

    FrameNode frame = Code.entryFrame(node, method);
    frame.stack = List.of(onStack());
    method.instructions.add(Code.of(done, frame));
    code.returnValue();
  }

  /** It takes the value, the context, the field, and what to pass as a primitive's reference. */
  private void addSetter() {
    MethodNode method = addMethod("set", "(" + value.getDescriptor() + OBJECT.repeat(3) + ")V");
    GeneratorAdapter code = Code.appendTo(method);
    if (primitive) {
      code.loadArg(0);
      method.instructions.add(Code.toBits(value));
      code.loadArg(3);
    } else {
      code.visitInsn(LCONST_0);
      code.loadArg(0);
    }
    loadLock(code, 2);
    loadTarget(code);
    code.loadArgs(1, 2);
    call(code, "write", "(J" + OBJECT + PLACE + ")V");
    code.returnValue();
  }

  private MethodNode addMethod(String verb, String descriptor) {
    MethodNode method =
        new MethodNode(
            Names.HIDDEN | (field.access & ACC_STATIC),
            Names.ADDED + verb + number,
            descriptor,
            null,
            null);
    node.methods.add(method);
    return method;
  }

  private void loadLock(GeneratorAdapter code, int fieldArgument) {
    if (isStatic) {
      code.loadArg(fieldArgument);
      call(code, "lockOfStatics", "(" + OBJECT + ")" + OBJECT);
    } else {
      load(code, Names.LOCK, OBJECT);
    }
  }

  private void loadTarget(GeneratorAdapter code) {
    if (isStatic) {
      code.push(Type.getObjectType(node.name));
    } else {
      code.loadThis();
    }
  }

  private void load(GeneratorAdapter code, String name, String descriptor) {
    if (!isStatic) {
      code.loadThis();
    }
    code.visitFieldInsn(isStatic ? GETSTATIC : GETFIELD, node.name, name, descriptor);
  }

  private static void call(GeneratorAdapter code, String name, String descriptor) {
    code.visitMethodInsn(INVOKESTATIC, Names.FIELDS, name, descriptor, false);
  }

  /** What a stack map frame calls the value. */
  private Object onStack() {
    return switch (value.getSort()) {
      case Type.LONG -> Opcodes.LONG;
      case Type.DOUBLE -> Opcodes.DOUBLE;
      case Type.FLOAT -> Opcodes.FLOAT;
      case Type.OBJECT -> Names.OBJECT;
      default -> Opcodes.INTEGER;
    };
  }
}
