package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.CHECKCAST;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.NOP;

import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.GeneratorAdapter;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.TypeInsnNode;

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

  /** A call that takes and returns what the site does. */
  InsnList callOf(InvokeDynamicInsnNode site) {
    List<Object> key = List.of(site.name, site.desc, site.bsm, List.of(site.bsmArgs));
    InsnList code = Code.of(calls.computeIfAbsent(key, absent -> add(site)).clone(Map.of()));
    Type result = Type.getReturnType(site.desc);
    if (!erased(result).equals(result)) {
      code.add(new TypeInsnNode(CHECKCAST, result.getInternalName()));
    }
    return code;
  }

  /** Reflection loads each class in a method's signature, though one may be absent. */
  private static Type erased(Type type) {
    return type.getSort() >= Type.ARRAY ? OBJECT : type;
  }

  private MethodInsnNode add(InvokeDynamicInsnNode site) {
    Type[] wanted = Type.getArgumentTypes(site.desc);
    Type[] taken = Arrays.stream(wanted).map(SharedSites::erased).toArray(Type[]::new);
    String name = Names.ADDED + "site" + node.methods.size();
    String descriptor = Type.getMethodDescriptor(erased(Type.getReturnType(site.desc)), taken);
    GeneratorAdapter code = Code.addMethod(node, name, descriptor);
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
    return new MethodInsnNode(INVOKESTATIC, node.name, name, descriptor, Code.isInterface(node));
  }
}
