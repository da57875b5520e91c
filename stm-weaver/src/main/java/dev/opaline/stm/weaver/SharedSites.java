package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.CHECKCAST;
import static org.objectweb.asm.Opcodes.DUP2_X1;
import static org.objectweb.asm.Opcodes.DUP2_X2;
import static org.objectweb.asm.Opcodes.DUP_X2;
import static org.objectweb.asm.Opcodes.INVOKESPECIAL;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.ISTORE;
import static org.objectweb.asm.Opcodes.NOP;
import static org.objectweb.asm.Opcodes.POP;
import static org.objectweb.asm.Opcodes.POP2;
import static org.objectweb.asm.Opcodes.SWAP;

import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.GeneratorAdapter;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TypeInsnNode;
import org.objectweb.asm.tree.VarInsnNode;

/**
 * Puts a call site into a method of its own, which all like accesses of the class then call.
 * HotSpot's first compiler must inline all that a site is linked to, and gives up on a method with
 * a few hundred of them.
 */
final class SharedSites {
  /** That compiler inlines no method of more bytes than this. */
  private static final int INLINED = 35;

  private static final Type OBJECT = Type.getObjectType(Names.OBJECT);

  private final ClassNode node;
  private final Map<List<Object>, MethodInsnNode> calls = new HashMap<>();

  SharedSites(ClassNode node) {
    this.node = node;
  }

  /**
   * Whether the method can call these. A static call would make it wait while another thread runs
   * the class's initializer, which an instance method otherwise does not. So that needs its
   * receiver.
   */
  boolean canServe(MethodNode method) {
    return !needsReceiver(method)
        || Code.stream(method)
            .noneMatch(
                each ->
                    each instanceof VarInsnNode store
                        && store.var == 0
                        && store.getOpcode() >= ISTORE);
  }

  private boolean needsReceiver(MethodNode method) {
    return !Code.isStatic(method)
        && !method.name.equals("<init>")
        && Code.method(node, "<clinit>", "()V") != null;
  }

  /**
   * Code for the method that does what the site does.
   *
   * @param context what loads the site's last argument, if that is not on the stack
   */
  InsnList callOf(MethodNode method, InvokeDynamicInsnNode site, InsnList context) {
    boolean hasReceiver = needsReceiver(method);
    int operands = (Type.getArgumentsAndReturnSizes(site.desc) >> 2) - 1 - context.size();
    InsnList code = hasReceiver ? receiverBelow(operands) : Code.of();
    code.add(context);
    List<Object> key = List.of(site.name, site.desc, site.bsm, List.of(site.bsmArgs), hasReceiver);
    code.add(calls.computeIfAbsent(key, absent -> add(site, hasReceiver)).clone(Map.of()));
    Type result = Type.getReturnType(site.desc);
    if (!erased(result).equals(result)) {
      code.add(new TypeInsnNode(CHECKCAST, result.getInternalName()));
    }
    return code;
  }

  /** Puts {@code this} below so many words of the stack. Three are an object and a wide value. */
  private static InsnList receiverBelow(int words) {
    int[] after =
        switch (words) {
          case 0 -> new int[0];
          case 1 -> new int[] {SWAP};
          case 2 -> new int[] {DUP_X2, POP};
          default -> new int[] {SWAP, DUP2_X2, POP2};
        };
    InsnList code = words > 2 ? Code.of(new InsnNode(DUP2_X1), new InsnNode(POP2)) : Code.of();
    code.add(new VarInsnNode(ALOAD, 0));
    Arrays.stream(after).forEach(opcode -> code.add(new InsnNode(opcode)));
    return code;
  }

  /** Reflection loads each class in a method's signature, though one may be absent. */
  private static Type erased(Type type) {
    return type.getSort() >= Type.ARRAY ? OBJECT : type;
  }

  private MethodInsnNode add(InvokeDynamicInsnNode site, boolean hasReceiver) {
    Type[] wanted = Type.getArgumentTypes(site.desc);
    Type[] taken = Arrays.stream(wanted).map(SharedSites::erased).toArray(Type[]::new);
    String name = Names.ADDED + "site" + node.methods.size();
    String descriptor = Type.getMethodDescriptor(erased(Type.getReturnType(site.desc)), taken);
    MethodNode method =
        new MethodNode(Names.HIDDEN | (hasReceiver ? 0 : ACC_STATIC), name, descriptor, null, null);
    node.methods.add(method);
    GeneratorAdapter code = Code.appendTo(method);
    for (int i = 0; i < INLINED; i++) {
      code.visitInsn(NOP);
    }
    for (int i = 0; i < taken.length; i++) {
      code.loadArg(i);
      if (!taken[i].equals(wanted[i])) {
        code.checkCast(wanted[i]);
      }
    }
    site.accept(code);
    code.returnValue();
    return new MethodInsnNode(
        hasReceiver ? INVOKESPECIAL : INVOKESTATIC,
        node.name,
        name,
        descriptor,
        Code.isInterface(node));
  }
}
