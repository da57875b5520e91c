package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.DUP;
import static org.objectweb.asm.Opcodes.GETFIELD;
import static org.objectweb.asm.Opcodes.GETSTATIC;
import static org.objectweb.asm.Opcodes.I2L;
import static org.objectweb.asm.Opcodes.IADD;
import static org.objectweb.asm.Opcodes.ICONST_M1;
import static org.objectweb.asm.Opcodes.ILOAD;
import static org.objectweb.asm.Opcodes.INEG;
import static org.objectweb.asm.Opcodes.ISUB;
import static org.objectweb.asm.Opcodes.LADD;
import static org.objectweb.asm.Opcodes.LDC;
import static org.objectweb.asm.Opcodes.LLOAD;
import static org.objectweb.asm.Opcodes.LSUB;
import static org.objectweb.asm.Opcodes.PUTFIELD;
import static org.objectweb.asm.Opcodes.PUTSTATIC;

import java.util.Arrays;
import org.objectweb.asm.Handle;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.MethodNode;

/** Replaces the instructions that use a transactional field by call sites that stm-core links. */
final class FieldAccesses {
  private FieldAccesses() {}

  /**
   * Says whether it has changed anything.
   *
   * @param ownAreDone whether an earlier weaving has dealt with the class's own fields
   */
  static boolean rewrite(
      Hierarchy classes, ClassNode owner, MethodNode method, Origins origins, boolean ownAreDone) {
    boolean changed = false;
    // Backwards, so that an addition is met at its end, where it swallows its read.
    for (AbstractInsnNode each = method.instructions.getLast();
        each != null;
        each = each.getPrevious()) {
      if (each instanceof FieldInsnNode access && origins.isReachable(access)) {
        Hierarchy.Field field = classes.resolve(access);
        if (field.kind() == ClassInfo.Kind.LOGGED
            && !(ownAreDone && field.declarer().equals(owner.name))
            && !isOfNewObject(access, origins)) {
          Type holder = Type.getObjectType(access.owner);
          String site =
              descriptor(
                  access.getOpcode(),
                  holder,
                  classes.nameable(Type.getType(access.desc), owner.name));
          Handle link = takeAddition(method.instructions, access) ? Code.ADD : Code.FIELD;
          each =
              new InvokeDynamicInsnNode(
                  access.name, site, link, holder, Names.show(field.declarer()));
          method.instructions.set(access, each);
          changed = true;
        }
      }
    }
    return changed;
  }

  static boolean isInteger(String descriptor) {
    return descriptor.equals("I") || descriptor.equals("J");
  }

  /**
   * If the write ends {@code field += x} or {@code field -= x} for a variable or a constant, leaves
   * only the amount on the stack. Like {@code TLong.add}, such an addition is then no read.
   */
  private static boolean takeAddition(InsnList code, FieldInsnNode write) {
    int read = write.getOpcode() == PUTFIELD ? GETFIELD : GETSTATIC;
    AbstractInsnNode operator = write.getPrevious();
    if (!isAny(write, PUTFIELD, PUTSTATIC)
        || !isInteger(write.desc)
        || !isAny(operator, IADD, LADD, ISUB, LSUB)) {
      return false;
    }
    AbstractInsnNode amount =
        isAny(operator.getPrevious(), I2L)
            ? operator.getPrevious().getPrevious()
            : operator.getPrevious();
    boolean simple =
        isAny(amount, ILOAD, LLOAD)
            || (amount.getOpcode() >= ICONST_M1 && amount.getOpcode() <= LDC);
    if (!(simple
        && amount.getPrevious() instanceof FieldInsnNode old
        && old.getOpcode() == read
        && old.owner.equals(write.owner)
        && old.name.equals(write.name)
        && (read == GETSTATIC || isAny(old.getPrevious(), DUP)))) {
      return false;
    }
    if (read == GETFIELD) {
      code.remove(old.getPrevious());
    }
    code.remove(old);
    if (isAny(operator, ISUB, LSUB)) {
      code.insert(operator, new InsnNode(Type.getType(write.desc).getOpcode(INEG)));
    }
    code.remove(operator);
    return true;
  }

  private static boolean isAny(AbstractInsnNode instruction, int... opcodes) {
    return Arrays.stream(opcodes).anyMatch(opcode -> opcode == instruction.getOpcode());
  }

  private static boolean isOfNewObject(FieldInsnNode access, Origins origins) {
    return switch (access.getOpcode()) {
      case GETFIELD -> origins.isNewObject(access, 0);
      case PUTFIELD -> origins.isNewObject(access, 1);
      default -> false;
    };
  }

  private static String descriptor(int opcode, Type holder, Type value) {
    return switch (opcode) {
      case GETFIELD -> Type.getMethodDescriptor(value, holder);
      case PUTFIELD -> Type.getMethodDescriptor(Type.VOID_TYPE, holder, value);
      case GETSTATIC -> Type.getMethodDescriptor(value);
      default -> Type.getMethodDescriptor(Type.VOID_TYPE, value);
    };
  }
}
