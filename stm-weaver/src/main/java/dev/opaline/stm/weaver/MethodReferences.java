package dev.opaline.stm.weaver;

import static java.util.Objects.requireNonNull;
import static org.objectweb.asm.Opcodes.H_INVOKEINTERFACE;
import static org.objectweb.asm.Opcodes.H_INVOKESTATIC;
import static org.objectweb.asm.Opcodes.H_INVOKEVIRTUAL;
import static org.objectweb.asm.Opcodes.INVOKEINTERFACE;
import static org.objectweb.asm.Opcodes.INVOKESPECIAL;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.INVOKEVIRTUAL;

import java.util.ArrayList;
import java.util.List;
import org.objectweb.asm.Handle;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.GeneratorAdapter;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;

/** Gives each reference to a JDK method that takes arrays a method of the class to go through. */
final class MethodReferences {
  private MethodReferences() {}

  /** Adds the new methods to {@code methods}, so that their calls are woven like any other. */
  static void bridge(Hierarchy classes, ClassNode owner, List<MethodNode> methods) {
    for (AbstractInsnNode each : methods.stream().flatMap(Code::stream).toList()) {
      if (each instanceof InvokeDynamicInsnNode site
          && site.bsm.equals(Code.LAMBDA)
          && site.bsmArgs[1] instanceof Handle target) {
        MethodInsnNode call = callOf(target);
        if (JdkCalls.isArraycopy(call.owner, call.name)
            || (call.desc.matches(".*\\[.*\\).*") && classes.isJdkCall(call))) {
          MethodNode bridge = addBridge(owner, call, Type.getArgumentTypes(site.desc));
          methods.add(bridge);
          site.bsmArgs[1] =
              new Handle(
                  H_INVOKESTATIC, owner.name, bridge.name, bridge.desc, Code.isInterface(owner));
        }
      }
    }
  }

  private static MethodInsnNode callOf(Handle target) {
    int opcode =
        switch (target.getTag()) {
          case H_INVOKESTATIC -> INVOKESTATIC;
          case H_INVOKEVIRTUAL -> INVOKEVIRTUAL;
          case H_INVOKEINTERFACE -> INVOKEINTERFACE;
          default -> INVOKESPECIAL;
        };
    return new MethodInsnNode(
        opcode, target.getOwner(), target.getName(), target.getDesc(), target.isInterface());
  }

  private static MethodNode addBridge(ClassNode owner, MethodInsnNode call, Type[] captured) {
    boolean constructs = call.name.equals("<init>");
    Type declarer = Type.getObjectType(call.owner);
    List<Type> parameters = new ArrayList<>(List.of(Type.getArgumentTypes(call.desc)));
    if (!constructs && call.getOpcode() != INVOKESTATIC) {
      parameters.add(0, captured.length > 0 ? captured[0] : declarer);
    }
    String descriptor =
        Type.getMethodDescriptor(
            constructs ? declarer : Type.getReturnType(call.desc), parameters.toArray(Type[]::new));
    String name = Names.ADDED + "reference" + owner.methods.size();
    GeneratorAdapter code = Code.addMethod(owner, name, descriptor);
    if (constructs) {
      code.newInstance(declarer);
      code.dup();
    }
    code.loadArgs();
    call.accept(code);
    code.returnValue();
    MethodNode bridge = requireNonNull(Code.method(owner, name, descriptor));
    bridge.maxLocals = Type.getArgumentsAndReturnSizes(descriptor) >> 2;
    bridge.maxStack = bridge.maxLocals + 2;
    return bridge;
  }
}
