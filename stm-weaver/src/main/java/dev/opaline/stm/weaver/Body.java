package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ASTORE;
import static org.objectweb.asm.Opcodes.TOP;

import dev.opaline.stm.weaver.Forms.Form;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.VarInsnNode;

/**
 * One method while its accesses are rewritten: what is known of it, and the context that they pass.
 */
final class Body {
  /** A method with more field instructions than this has its call sites outside. */
  private static final int MANY_FIELDS = 48;

  final Hierarchy classes;
  final ClassNode owner;
  final MethodNode method;
  final Origins origins;
  final Form form;

  /** Whether the JIT compilers took the method as it was. */
  final boolean wasCompiled;

  /** Null if its call sites stay in the method. */
  private final @Nullable SharedSites shared;

  private final int context;
  private boolean needsContext;

  Body(
      Hierarchy classes,
      ClassNode owner,
      MethodNode method,
      Form form,
      Set<String> discreet,
      SharedSites shared) {
    wasCompiled = Forms.isCompiled(method);
    long fields = Code.stream(method).filter(FieldInsnNode.class::isInstance).count();
    this.shared = wasCompiled && fields > MANY_FIELDS && shared.canServe(method) ? shared : null;
    this.classes = classes;
    this.owner = owner;
    this.method = method;
    this.form = form;
    origins = new Origins(classes, owner, method, discreet);
    context = method.maxLocals++;
  }

  boolean passesContext() {
    return form == Form.FAST;
  }

  /** The site itself, or in a large method a call that stands for it. */
  InsnList callOf(InvokeDynamicInsnNode site, boolean takesContext) {
    InsnList code = takesContext ? Code.of(loadContext()) : Code.of();
    if (shared != null) {
      return shared.callOf(method, site, code);
    }
    code.add(site);
    return code;
  }

  /** An initializer leaves its block after it has begun, so it asks each time. */
  AbstractInsnNode loadContext() {
    if (method.name.equals("<clinit>")) {
      return lookUpContext();
    }
    needsContext = true;
    return new VarInsnNode(ALOAD, context);
  }

  private static AbstractInsnNode lookUpContext() {
    return Code.runtime("context", "()Ljava/lang/Object;");
  }

  /** Comes last: sets the context's variable, if any access uses it. */
  void finish() {
    if (!needsContext) {
      return;
    }
    for (AbstractInsnNode each : method.instructions) {
      if (each instanceof FrameNode frame) {
        List<Object> locals = new ArrayList<>(frame.local);
        int used =
            locals.size()
                + Collections.frequency(locals, Opcodes.LONG)
                + Collections.frequency(locals, Opcodes.DOUBLE);
        locals.addAll(Collections.nCopies(context - used, TOP));
        locals.add(Names.OBJECT);
        frame.local = locals;
      }
    }
    method.instructions.insert(Code.of(lookUpContext(), new VarInsnNode(ASTORE, context)));
  }

  InsnList cast(Type type) {
    return Casts.to(type, classes, owner.name);
  }
}
