package dev.opaline.stm.weaver;

import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;

/**
 * The instructions that were left as they are because no file told of their class. If that class
 * then turns out to be transactional, it must not load.
 */
final class Unseen {
  private final @Nullable Unseen parent;

  /** By member, a class that uses it and a copy of its instruction. */
  private final Map<String, Map.Entry<String, AbstractInsnNode>> uses = new ConcurrentHashMap<>();

  /** The {@code parent} is that of the loader's parent, which may be the one to load the class. */
  Unseen(@Nullable Unseen parent) {
    this.parent = parent;
  }

  /** For a class whose code is not woven. */
  void note(Hierarchy classes, ClassNode node, List<MethodNode> methods) {
    for (MethodNode method : methods) {
      for (AbstractInsnNode each : method.instructions) {
        if (each instanceof FieldInsnNode access
            && classes.missingFrom(access.owner) != null
            && (access.desc.startsWith("[")
                || classes.resolve(access).kind() != ClassInfo.Kind.UNKNOWN)) {
          add(access.owner + "." + access.name, node.name, each);
        } else if (each instanceof MethodInsnNode call
            && call.desc.contains("[")
            && classes.missingFrom(call.owner) != null) {
          add(call.owner + "." + call.name, node.name, each);
        }
      }
    }
  }

  private void add(String member, String user, AbstractInsnNode instruction) {
    for (Unseen each = this; each != null; each = each.parent) {
      each.uses.putIfAbsent(member, Map.entry(user, instruction.clone(Map.of())));
    }
  }

  /** Called when a transactional class has just become known. */
  void refuseIfUsed(Hierarchy classes, Reach reach, String name) {
    for (Map.Entry<String, Map.Entry<String, AbstractInsnNode>> use : uses.entrySet()) {
      String member = use.getKey();
      String user = use.getValue().getKey();
      if (classes.isSubtype(member.substring(0, member.indexOf('.')), name)
          && reach.touches(user, use.getValue().getValue())) {
        throw new WeavingException(
            Names.show(name),
            Names.show(user)
                + " uses "
                + Names.show(member)
                + ", and was left unwoven, since its class loader served no file for that class;"
                + " have the loader's getResourceAsStream serve class files, or mark "
                + Names.show(user)
                + " @Transactional");
      }
    }
  }
}
