package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_NATIVE;
import static org.objectweb.asm.Opcodes.ACC_PRIVATE;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.ACC_SYNCHRONIZED;
import static org.objectweb.asm.Opcodes.ACONST_NULL;
import static org.objectweb.asm.Opcodes.PUTFIELD;
import static org.objectweb.asm.Opcodes.PUTSTATIC;

import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.FieldNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TypeInsnNode;

/** Finds what weaving leaves outside transactions although it looks as if it were inside. */
final class Warnings {
  private static final String NOT_UNDONE = "whose changes are neither isolated nor undone; ";

  private final Hierarchy classes;
  private final ClassNode node;
  private final Set<String> found;
  private final Map<MethodNode, Sources> sources = new HashMap<>();

  /** It must be used before the class is changed. */
  Warnings(Hierarchy classes, ClassNode node, Set<String> found) {
    this.classes = classes;
    this.node = node;
    this.found = found;
  }

  void ofClass(boolean addsState, boolean codeIsDone) {
    if (addsState) {
      ofTransactionalClass();
      ofInheritedClone();
      ofCompanion();
    }
    if (codeIsDone) {
      return;
    }
    for (MethodNode method : node.methods) {
      if (AnnotatedMethods.isAtomic(method)) {
        ofAtomic(method);
      }
    }
    if (Code.isInterface(node) && Names.has(node.visibleAnnotations, Names.TRANSACTIONAL)) {
      warn(
          "is an interface, so @Transactional reaches no field; put it on the classes that implement it");
    } else if (!addsState && classes.hasState(node.superName)) {
      ofPlainSubclass();
    }
  }

  private void ofTransactionalClass() {
    String replacement = JdkTypes.replacementFor(node.superName);
    if (replacement != null) {
      warn(
          "extends "
              + Names.show(node.superName)
              + ", "
              + NOT_UNDONE
              + "have it hold "
              + replacement);
    }
    for (FieldNode field : node.fields) {
      if (ClassInfo.kindOf(field, true) != ClassInfo.Kind.EXEMPT
          && field.desc.startsWith("Ljava/")) {
        ofField(field);
      }
    }
    for (MethodNode method : node.methods) {
      if ((method.access & ACC_NATIVE) != 0
          && !Names.has(method.visibleAnnotations, Names.NOT_TRANSACTIONAL)) {
        warn(
            method.name,
            "is native, so what it does to fields is not transactional; mark it @NotTransactional if that is meant");
      }
    }
  }

  private void ofField(FieldNode field) {
    String declared = Type.getType(field.desc).getInternalName();
    String type = mutableTypeIn(field.name, declared);
    String replacement = JdkTypes.replacementForInterface(declared);
    if (type != null) {
      warn(
          field.name,
          "holds a "
              + Names.show(type)
              + ", "
              + NOT_UNDONE
              + "use "
              + JdkTypes.replacementFor(type)
              + ", or mark the field @NotTransactional");
    } else if (replacement != null && !holdsOnlySafeValues(field)) {
      warn(
          field.name,
          "is a "
              + Names.show(declared)
              + ", and may be given one of the JDK's, "
              + NOT_UNDONE
              + "declare it as "
              + replacement
              + ", or fill it by copyOf if it never changes");
    }
  }

  private boolean holdsOnlySafeValues(FieldNode field) {
    List<AbstractInsnNode> makers = makersOf(field.name);
    return (!makers.isEmpty() || (field.access & ACC_PRIVATE) != 0)
        && makers.stream().allMatch(this::isSafe);
  }

  private boolean isSafe(AbstractInsnNode maker) {
    String type =
        maker instanceof TypeInsnNode made
            ? made.desc
            : maker instanceof MethodInsnNode call
                ? Type.getReturnType(call.desc).getInternalName()
                : Names.OBJECT;
    return maker.getOpcode() == ACONST_NULL
        || (maker instanceof MethodInsnNode call && JdkTypes.makesImmutable(call))
        || type.startsWith(Names.LIBRARY)
        || classes.hasState(type);
  }

  /** The mutable class of the JDK that a field is known to hold, unless that is meant. */
  @Nullable String mutableTypeIn(FieldInsnNode access) {
    String declared = Type.getType(access.desc).getInternalName();
    return classes.resolve(access).kind() == ClassInfo.Kind.EXEMPT
        ? null
        : mutableTypeIn(access.owner.equals(node.name) ? access.name : "", declared);
  }

  private @Nullable String mutableTypeIn(String field, String declared) {
    if (JdkTypes.replacementFor(declared) != null) {
      return declared;
    }
    for (AbstractInsnNode maker :
        declared.equals("java/lang/String") ? List.<AbstractInsnNode>of() : makersOf(field)) {
      if (maker instanceof TypeInsnNode made && JdkTypes.replacementFor(made.desc) != null) {
        return made.desc;
      }
    }
    return null;
  }

  /** What makes the values that the class's own code stores in the field. */
  private List<AbstractInsnNode> makersOf(String field) {
    List<AbstractInsnNode> makers = new ArrayList<>();
    for (MethodNode method : node.methods) {
      for (AbstractInsnNode each : method.instructions) {
        if (each instanceof FieldInsnNode put
            && Code.isAny(put, PUTFIELD, PUTSTATIC)
            && put.owner.equals(node.name)
            && put.name.equals(field)) {
          makers.addAll(sourcesOf(method).of(put, 0));
        }
      }
    }
    return makers;
  }

  private Sources sourcesOf(MethodNode method) {
    return sources.computeIfAbsent(method, absent -> new Sources(node, method));
  }

  /** A plain superclass copies the fields in memory, and only a woven caller sets that right. */
  private void ofInheritedClone() {
    for (ClassInfo each :
        Hierarchy.isOfJdk(node.superName) ? List.<ClassInfo>of() : classes.lineOf(node.name)) {
      if (each.methods().stream().anyMatch(method -> method.startsWith("clone()"))) {
        if (!each.jdk() && !classes.hasState(each.name())) {
          warn(
              "clone",
              "comes from "
                  + Names.show(each.name())
                  + ", which is not woven, so a copy may miss a block's writes; override it, and call super.clone()");
        }
        return;
      }
    }
  }

  private void ofCompanion() {
    int nested = node.name.lastIndexOf('$');
    ClassInfo outer =
        nested > 0 && Names.has(node.visibleAnnotations, "Lkotlin/Metadata;")
            ? classes.find(node.name.substring(0, nested))
            : null;
    if (outer != null
        && !outer.transactional()
        && outer.fields().containsKey(node.name.substring(nested + 1) + "L" + node.name + ";")) {
      warn(
          "is a companion object, whose fields lie in "
              + Names.show(outer.name())
              + "; put @Transactional on that class");
    }
  }

  private void ofAtomic(MethodNode method) {
    if ((method.access & ACC_SYNCHRONIZED) != 0) {
      warn(
          method.name,
          "is @Atomic and synchronized, so it keeps its monitor while it waits, and may hang; remove synchronized");
    }
    if (method.desc.contains("Lkotlin/coroutines/Continuation;)")) {
      warn(
          method.name,
          "is @Atomic and suspend, so each suspension ends its block, and a conflict can then repeat or lose a part; move the atomic part to a plain function");
    }
    if (method.localVariables != null
        && method.localVariables.stream()
            .anyMatch(local -> local.name.equals("$i$f$" + method.name))) {
      warn(
          method.name,
          "is @Atomic and inline, so its callers get a copy that is not atomic; remove inline");
    }
  }

  /** Of the callers that this class hands arrays to, and that the weaver cannot reach. */
  void ofHandouts(Handouts handouts, boolean seesAllCallers) {
    for (String key : handouts.learn(node)) {
      String type = key.substring(0, key.indexOf('.'));
      String method = key.substring(type.length() + 1);
      String caller = handouts.takePassedOver(key);
      ClassInfo supertype = seesAllCallers || Hierarchy.isOfJdk(type) ? null : classes.find(type);
      boolean elsewhere =
          supertype != null
              && supertype.methods().stream().anyMatch(each -> each.startsWith(method + "("))
              && !Objects.equals(handouts.homeOf(type), handouts.homeOf(node.name));
      if (caller != null || elsewhere) {
        warn(
            method,
            "may hand a transactional array through "
                + Names.show(type)
                + " to "
                + (caller != null
                    ? Names.show(caller) + ", which was"
                    : "code in another jar, which is")
                + " left unwoven, and so works outside the transaction; mark the caller @Transactional, or return a clone");
      }
    }
  }

  void ofHelpers(List<MethodNode> methods, Reach reach) {
    for (MethodNode method : methods) {
      List<AbstractInsnNode> arrays = new ArrayList<>();
      for (AbstractInsnNode each : method.instructions) {
        String type =
            each instanceof FieldInsnNode access
                ? access.desc
                : each instanceof MethodInsnNode call
                    ? Type.getReturnType(call.desc).getDescriptor()
                    : "";
        if (type.startsWith("[") && reach.touches(node.name, each)) {
          arrays.add(each);
        }
      }
      for (AbstractInsnNode each : arrays.isEmpty() ? new InsnList() : method.instructions) {
        if (each instanceof MethodInsnNode call
            && !Hierarchy.isOfJdk(call.owner)
            && (JdkCalls.takesArray(call.desc) || passesAny(method, call, arrays))
            && KotlinCalls.useBy(classes, call) == null
            && reach.leavesWovenCode(call)) {
          warn(
              method.name,
              "may hand a transactional array to "
                  + Names.show(memberOf(call))
                  + ", which is not woven and so works outside the transaction; mark that class @Transactional or include it, or pass a clone");
        }
      }
    }
  }

  private boolean passesAny(MethodNode method, MethodInsnNode call, List<AbstractInsnNode> arrays) {
    for (int i = 0;
        call.desc.contains("Ljava/lang/Object;") && i < Type.getArgumentCount(call.desc);
        i++) {
      if (!Collections.disjoint(sourcesOf(method).of(call, i), arrays)) {
        return true;
      }
    }
    return false;
  }

  private void ofPlainSubclass() {
    for (FieldNode field : node.fields) {
      if (ClassInfo.kindOf(field, true) == ClassInfo.Kind.LOGGED
          && (field.access & ACC_STATIC) == 0) {
        warn(
            field.name,
            "is not transactional, unlike the fields that its class inherits; mark the class @Transactional, or the field @NotTransactional");
      }
    }
  }

  static String memberOf(AbstractInsnNode instruction) {
    if (instruction instanceof MethodInsnNode call) {
      return call.owner + "." + call.name;
    }
    return instruction instanceof FieldInsnNode access ? access.owner + "." + access.name : "";
  }

  private void warn(String text) {
    found.add(Names.show(node.name) + " " + text);
  }

  void warn(String member, String text) {
    found.add(Names.show(node.name) + "." + member + " " + text);
  }
}
