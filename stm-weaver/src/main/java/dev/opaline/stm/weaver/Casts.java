package dev.opaline.stm.weaver;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.objectweb.asm.Opcodes.ACC_FINAL;
import static org.objectweb.asm.Opcodes.ACC_PUBLIC;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.ACC_SUPER;
import static org.objectweb.asm.Opcodes.ACC_SYNTHETIC;
import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ARETURN;
import static org.objectweb.asm.Opcodes.CHECKCAST;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.V1_8;

import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.TypeInsnNode;

/**
 * Casts from {@code Object}. Java lets code pass on a value whose class is private to another
 * package, but the JVM lets it cast to no such class. A helper in that package then does.
 */
final class Casts {
  private Casts() {}

  static InsnList to(Type type, Hierarchy classes, String user) {
    Type nameable = classes.nameable(type, user);
    Type element = type.getSort() == Type.ARRAY ? type.getElementType() : type;
    if (nameable.equals(type) || Hierarchy.isOfJdk(element.getInternalName())) {
      return type.getInternalName().equals(Names.OBJECT)
          ? Code.of()
          : Code.of(new TypeInsnNode(CHECKCAST, nameable.getInternalName()));
    }
    String helper =
        element.getInternalName()
            + Names.ADDED
            + "Cast"
            + (type.getSort() == Type.ARRAY ? type.getDimensions() : 0);
    String descriptor = Type.getMethodDescriptor(type, Type.getObjectType(Names.OBJECT));
    return Code.of(
        new InvokeDynamicInsnNode(
            "define",
            "()V",
            Code.DEFINE,
            element.getClassName(),
            Names.show(helper),
            new String(classFile(helper, descriptor, type), ISO_8859_1)),
        new MethodInsnNode(INVOKESTATIC, helper, "cast", descriptor, false));
  }

  private static byte[] classFile(String name, String descriptor, Type type) {
    ClassWriter writer = new ClassWriter(0);
    writer.visit(
        V1_8, ACC_PUBLIC | ACC_FINAL | ACC_SUPER | ACC_SYNTHETIC, name, null, Names.OBJECT, null);
    MethodVisitor code =
        writer.visitMethod(ACC_PUBLIC | ACC_STATIC, "cast", descriptor, null, null);
    code.visitVarInsn(ALOAD, 0);
    code.visitTypeInsn(CHECKCAST, type.getInternalName());
    code.visitInsn(ARETURN);
    code.visitMaxs(1, 1);
    return writer.toByteArray();
  }
}
