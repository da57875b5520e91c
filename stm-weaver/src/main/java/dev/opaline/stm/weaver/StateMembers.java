package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_FINAL;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.ACC_TRANSIENT;
import static org.objectweb.asm.Opcodes.ACC_VOLATILE;
import static org.objectweb.asm.Opcodes.ACONST_NULL;
import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ASM9;
import static org.objectweb.asm.Opcodes.H_INVOKESPECIAL;
import static org.objectweb.asm.Opcodes.H_INVOKESTATIC;
import static org.objectweb.asm.Opcodes.ILOAD;
import static org.objectweb.asm.Opcodes.INTEGER;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.LLOAD;
import static org.objectweb.asm.Opcodes.LONG;
import static org.objectweb.asm.Opcodes.PUTFIELD;
import static org.objectweb.asm.Opcodes.PUTSTATIC;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Handle;
import org.objectweb.asm.Label;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.GeneratorAdapter;
import org.objectweb.asm.commons.SerialVersionUIDAdder;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.MethodNode;

/**
 * Adds to a transactional class its lock, and the methods through which stm-core gets to know it.
 */
final class StateMembers {
  private static final String STORE = Names.ADDED + "store";
  private static final String OBJECT = "Ljava/lang/Object;";

  /** What a store takes after its target, and the variables that hold it. */
  private static final String OPERANDS = "IJ" + OBJECT + ")V";

  private static final int NUMBER = 1;
  private static final int BITS = 2;
  private static final int REF = 4;

  private static final String STORE_INTERFACE = "L" + Names.RUNTIME + "$Store;";

  private StateMembers() {}

  static void add(Hierarchy classes, ClassNode node) {
    List<FieldNode> fields = new ArrayList<>(node.fields);
    fields.removeIf(field -> ClassInfo.kindOf(field, true) != ClassInfo.Kind.LOGGED);
    if (ClassInfo.inheritsModCount(node)) {
      FieldNode standIn =
          new FieldNode(Names.HIDDEN | ACC_TRANSIENT, Names.ADDED + "modCount", "I", null, null);
      node.fields.add(standIn);
      fields.add(standIn);
    }
    // Even below a transactional class, which may be woven anew without fields.
    if (fields.stream().anyMatch(field -> !isStatic(field))) {
      node.fields.add(
          new FieldNode(
              Names.HIDDEN | ACC_TRANSIENT | ACC_VOLATILE,
              Names.LOCK,
              "Ljava/lang/Object;",
              null,
              null));
    }
    for (int i = 0; i < fields.size(); i++) {
      FieldMethods.add(node, fields.get(i), i);
    }
    GeneratorAdapter code = Code.addMethod(node, Names.REGISTER, "()V");
    code.visitMethodInsn(
        INVOKESTATIC,
        "java/lang/invoke/MethodHandles",
        "lookup",
        "()Ljava/lang/invoke/MethodHandles$Lookup;",
        false);
    code.push(
        fields.stream()
            .map(
                field ->
                    (isStatic(field) ? "static;" : "instance;") + field.name + ";" + field.desc)
            .collect(Collectors.joining("\n")));
    pushStore(code, addStore(classes, node, fields, false), node);
    pushStore(code, addStore(classes, node, fields, true), node);
    Code.runtime(
            "register",
            "(Ljava/lang/invoke/MethodHandles$Lookup;Ljava/lang/String;"
                + STORE_INTERFACE.repeat(2)
                + ")V")
        .accept(code);
    code.returnValue();
  }

  private static void pushStore(GeneratorAdapter code, @Nullable MethodNode store, ClassNode node) {
    if (store == null) {
      code.visitInsn(ACONST_NULL);
      return;
    }
    boolean isStatic = Code.isStatic(store);
    code.invokeDynamic(
        "store",
        "()" + STORE_INTERFACE,
        Code.LAMBDA,
        Type.getMethodType("(" + OBJECT + OPERANDS),
        new Handle(
            isStatic ? H_INVOKESTATIC : H_INVOKESPECIAL, node.name, store.name, store.desc, false),
        Type.getMethodType("(" + (isStatic ? OBJECT : "L" + node.name + ";") + OPERANDS));
  }

  /** Null if there is no field of this kind. Either way, variable 0 is the target. */
  private static @Nullable MethodNode addStore(
      Hierarchy classes, ClassNode node, List<FieldNode> fields, boolean ofStatics) {
    if (fields.stream().noneMatch(field -> isStatic(field) == ofStatics)) {
      return null;
    }
    Label[] cases = new Label[fields.size()];
    Label never = new Label();
    for (int i = 0; i < cases.length; i++) {
      cases[i] = isStatic(fields.get(i)) == ofStatics ? new Label() : never;
    }
    MethodNode method =
        new MethodNode(
            Names.HIDDEN | (ofStatics ? ACC_STATIC : 0),
            STORE,
            "(" + (ofStatics ? OBJECT : "") + OPERANDS,
            null,
            null);
    node.methods.add(method);
    GeneratorAdapter code = Code.appendTo(method);
    code.visitVarInsn(ILOAD, NUMBER);
    code.visitTableSwitchInsn(0, cases.length - 1, never, cases);
    code.mark(never); // the same place as the first case
    for (int i = 0; i < cases.length; i++) {
      if (cases[i] != never) {
        code.mark(cases[i]);
        method.instructions.add(Code.entryFrame(node, method));
        storeField(classes, node, method, fields.get(i));
      }
    }
    return method;
  }

  private static void storeField(
      Hierarchy classes, ClassNode node, MethodNode method, FieldNode field) {
    GeneratorAdapter code = Code.appendTo(method);
    Type type = Type.getType(field.desc);
    if (!isStatic(field)) {
      code.loadThis();
    }
    if (type.getSort() < Type.ARRAY) {
      code.visitVarInsn(LLOAD, BITS);
      method.instructions.add(Code.fromBits(type));
      if (FieldAccesses.isInteger(field.desc)) {
        addIfAsked(node, method, field);
      }
    } else if (classes.nameable(type, node.name).equals(type)) {
      code.visitVarInsn(ALOAD, REF);
      code.checkCast(type);
    } else {
      throw new WeavingException(
          Names.show(node.name) + "." + field.name, "its type is not accessible to its class");
    }
    code.visitFieldInsn(isStatic(field) ? PUTSTATIC : PUTFIELD, node.name, field.name, field.desc);
    code.returnValue();
  }

  /** Adds the field to the value on the stack, unless the last parameter is null. */
  private static void addIfAsked(ClassNode node, MethodNode method, FieldNode field) {
    GeneratorAdapter code = Code.appendTo(method);
    Type owner = Type.getObjectType(node.name);
    Type type = Type.getType(field.desc);
    Label done = new Label();
    code.visitVarInsn(ALOAD, REF);
    code.ifNull(done);
    if (isStatic(field)) {
      code.getStatic(owner, field.name, type);
    } else {
      code.loadThis();
      code.getField(owner, field.name, type);
    }
    code.math(GeneratorAdapter.ADD, type);
    code.mark(done);
    Object value = type.equals(Type.INT_TYPE) ? INTEGER : LONG;
    FrameNode frame = Code.entryFrame(node, method);
    frame.stack = isStatic(field) ? List.of(value) : List.of(node.name, value);
    method.instructions.add(frame);
  }

  /** A static initializer changes the default version of a serializable class, so it is stated. */
  static void keepSerialVersion(Hierarchy classes, ClassNode node) {
    if (classes.isSubtype(node.name, "java/io/Serializable")
        && !classes.isSubtype(node.name, "java/lang/Enum")
        && !"java/lang/Record".equals(node.superName)) {
      List<Long> versions = new ArrayList<>();
      node.accept(
          new SerialVersionUIDAdder(ASM9, null) {
            @Override
            protected void addSVUID(long version) {
              versions.add(version);
            }
          });
      versions.forEach(
          version ->
              node.fields.add(
                  new FieldNode(
                      Names.HIDDEN | ACC_STATIC | ACC_FINAL,
                      "serialVersionUID",
                      "J",
                      null,
                      version)));
    }
  }

  private static boolean isStatic(FieldNode field) {
    return (field.access & ACC_STATIC) != 0;
  }
}
