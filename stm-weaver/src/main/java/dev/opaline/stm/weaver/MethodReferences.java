package dev.opaline.stm.weaver;

import static java.util.Objects.requireNonNull;
import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ASTORE;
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
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.VarInsnNode;

/** Gives each reference to a JDK method that takes arrays a method of the class to go through. */
final class MethodReferences {
  private MethodReferences() {}

  /** Adds the new methods to {@code methods}, so that their calls are woven like any other. */
  static void bridge(Hierarchy classes, ClassNode owner, List<MethodNode> methods) {
    for (MethodNode method : List.copyOf(methods)) {
      for (AbstractInsnNode each : method.instructions.toArray()) {
        if (each instanceof InvokeDynamicInsnNode site
            && site.bsm.getOwner().equals(Code.LAMBDA.getOwner())
            && site.bsmArgs[1] instanceof Handle target
            && usesElements(classes, callOf(target))) {
          MethodNode bridge = bridgeTo(owner, target, Type.getArgumentTypes(site.desc), methods);
          site.bsmArgs[1] =
              new Handle(
                  H_INVOKESTATIC, owner.name, bridge.name, bridge.desc, Code.isInterface(owner));
        }
      }
    }
  }

  private static boolean usesElements(Hierarchy classes, MethodInsnNode call) {
    return JdkCalls.isArraycopy(call.owner, call.name)
        || JdkCalls.isArraysMethod(call.owner, call.name)
        || JdkCalls.takesArrayAsObject(call)
        || ((JdkCalls.takesArray(call.desc) || call.name.equals("toArray"))
            && classes.isJdkCall(call));
  }

  /** The compiler's code for serialized references knows them by their targets. */
  private static void teachDeserializer(ClassNode owner, String bridge, Handle target) {
    String form = "Ljava/lang/invoke/SerializedLambda;";
    MethodNode method =
        Code.method(owner, "$deserializeLambda$", "(" + form + ")Ljava/lang/Object;");
    if (method != null) {
      method.maxStack = Math.max(method.maxStack, 4);
      method.instructions.insert(
          Code.of(
              new VarInsnNode(ALOAD, 0),
              new LdcInsnNode(Type.getObjectType(owner.name)),
              new LdcInsnNode(bridge),
              new LdcInsnNode(
                  target.getTag()
                      + ";"
                      + target.getOwner()
                      + ";"
                      + target.getName()
                      + ";"
                      + target.getDesc()),
              Code.runtime(
                  "withoutBridge",
                  "(" + form + "Ljava/lang/Class;Ljava/lang/String;Ljava/lang/String;)" + form),
              new VarInsnNode(ASTORE, 0)));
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

  private static MethodNode bridgeTo(
      ClassNode owner, Handle target, Type[] captured, List<MethodNode> methods) {
    MethodInsnNode call = callOf(target);
    boolean constructs = call.name.equals("<init>");
    Type declarer = Type.getObjectType(call.owner);
    List<Type> parameters = new ArrayList<>(List.of(Type.getArgumentTypes(call.desc)));
    if (!constructs && call.getOpcode() != INVOKESTATIC) {
      parameters.add(0, captured.length > 0 ? captured[0] : declarer);
    }
    String descriptor =
        Type.getMethodDescriptor(
            constructs ? declarer : Type.getReturnType(call.desc), parameters.toArray(Type[]::new));
    // The name goes into streams of objects, so it must not depend on the rest of the class.
    String name =
        Names.ADDED
            + call.owner.replace('/', '$')
            + "$"
            + (constructs ? "new" : call.name)
            + "$"
            + Integer.toHexString(call.desc.hashCode());
    MethodNode known = Code.method(owner, name, descriptor);
    if (known != null) {
      return known;
    }
    teachDeserializer(owner, name, target);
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
    methods.add(bridge);
    return bridge;
  }
}
