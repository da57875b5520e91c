package dev.opaline.stm.weaver;

import static java.util.Objects.requireNonNull;
import static org.objectweb.asm.Opcodes.ACC_MODULE;
import static org.objectweb.asm.Opcodes.V1_8;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodTooLargeException;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;

/**
 * Weaves the classes of one class loader. A class goes through two stages, each at most once: its
 * <em>code</em> is rewritten, and if it is transactional it gets the members for its
 * <em>state</em>. Field accesses are looked at each time, since the agent may include more than the
 * build did.
 */
final class Weaver {
  private final Hierarchy classes;
  private final Handouts handouts;
  private final Reach reach;
  private final Unseen unseen;
  private final Consumer<String> warnings;

  /** Whether it is shown all classes that load, and not just those of one folder. */
  private final boolean seesAll;

  /** For a folder of classes. */
  Weaver(ClassLoader loader, Predicate<String> included, Consumer<String> warnings) {
    this(loader, null, false, included, warnings);
  }

  Weaver(
      ClassLoader loader,
      @Nullable Weaver parent,
      boolean seesAll,
      Predicate<String> included,
      Consumer<String> warnings) {
    classes = new Hierarchy(loader, parent == null ? null : parent.classes, included);
    handouts = new Handouts(classes);
    reach = new Reach(classes, handouts);
    unseen = new Unseen(parent == null ? null : parent.unseen);
    this.seesAll = seesAll;
    this.warnings = warnings;
  }

  /**
   * A class as it was changed.
   *
   * @param needsLibrary false if it still runs where stm-core is missing
   */
  @SuppressWarnings("ArrayRecordComponent") // it is never compared
  record Result(byte[] bytes, boolean needsLibrary) {}

  /**
   * Returns the woven class, or null if it stays as it is.
   *
   * @param name what to call the class if it cannot be read
   */
  @Nullable Result weave(String name, byte[] bytes) {
    ClassReader reader = open(name, bytes);
    String own = reader.getClassName();
    if ((reader.getAccess() & ACC_MODULE) != 0 || own.endsWith("package-info")) {
      return null;
    }
    try {
      Mentions mentions = new Mentions(reader);
      boolean concerned =
          (seesAll && !classes.servesFiles(own))
              || mentions.usesLibrary()
              || !seesAll
              || reach.mayConcern(own, reader.getSuperName(), mentions);
      byte[] woven = concerned ? weaveCode(name, reader, mentions.usesLibrary() || !seesAll) : null;
      for (MethodInsnNode call : concerned ? List.<MethodInsnNode>of() : mentions.methods()) {
        handouts.notePassedOver(own, call);
      }
      byte[] hooked =
          mentions.hasInitializerAndFriends()
                  && !own.startsWith(Names.LIBRARY)
                  && classes.find(Names.BYSTANDERS) != null
              ? hookInitializer(woven == null ? reader : new ClassReader(woven))
              : null;
      byte[] changed = hooked != null ? hooked : woven;
      return changed == null ? null : new Result(changed, woven != null);
    } catch (WeavingException e) {
      throw e;
    } catch (RuntimeException e) {
      throw new WeavingException(Names.show(own), e.toString());
    }
  }

  private byte @Nullable [] hookInitializer(ClassReader reader) {
    try {
      return Bystander.hook(reader);
    } catch (MethodTooLargeException e) {
      warnings.accept(
          Names.show(reader.getClassName())
              + " has a static initializer that is too large to be taken out of a block; load the class beforehand");
      return null;
    }
  }

  private static ClassReader open(String name, byte[] bytes) {
    if (bytes.length < 10 || ByteBuffer.wrap(bytes).getInt() != 0xCAFE_BABE) {
      throw new WeavingException(name, "it is not a class file");
    }
    try {
      ClassReader reader = new ClassReader(bytes);
      requireNonNull(reader.getClassName());
      return reader;
    } catch (RuntimeException e) {
      throw damaged(name, e);
    }
  }

  private static WeavingException damaged(String name, RuntimeException cause) {
    return new WeavingException(
        name, "its class file is damaged, or too new for this weaver (" + cause + ")");
  }

  private byte @Nullable [] weaveCode(String name, ClassReader reader, boolean searches) {
    Set<String> found = new LinkedHashSet<>();
    Forms forms = new Forms(found::add);
    try {
      while (true) {
        ClassNode node = new ClassNode();
        try {
          reader.accept(node, ClassReader.EXPAND_FRAMES);
        } catch (RuntimeException e) {
          throw damaged(name, e);
        }
        if (isGenerated(node) || !rewrite(node, searches, forms, found)) {
          return null;
        }
        if (forms.takeOutdated()) {
          continue;
        }
        try {
          ClassWriter writer = new ClassWriter(ClassWriter.COMPUTE_MAXS);
          node.accept(writer);
          return writer.toByteArray();
        } catch (MethodTooLargeException e) {
          forms.shorten(node, AnnotatedMethods.originalName(e.getMethodName()));
        }
      }
    } finally {
      found.forEach(warnings);
    }
  }

  /** A proxy or an accessor that a framework has made at run time. It counts as reflection. */
  private boolean isGenerated(ClassNode node) {
    return seesAll
        && node.name.contains("$")
        && (node.sourceFile == null || node.sourceFile.startsWith("<"))
        && node.innerClasses.stream().noneMatch(inner -> inner.name.equals(node.name))
        && classes.fileOf(node.name) == null;
  }

  private boolean rewrite(ClassNode node, boolean searches, Forms forms, Set<String> found) {
    boolean transactional = classes.learn(node).transactional();
    boolean hasState = classes.hasState(node.name);
    boolean codeIsDone = Code.method(node, Names.MARK, "()V") != null;
    boolean stateIsDone = Code.method(node, Names.REGISTER, "()V") != null;
    boolean addsState = transactional && !stateIsDone && !Code.isInterface(node);
    boolean marked = transactional || AnnotatedMethods.anyIn(node);
    List<MethodNode> methods = methodsToRewrite(node);
    Warnings warn = new Warnings(classes, node, found);
    if (hasState) {
      unseen.refuseIfUsed(classes, reach, node.name);
      warn.ofHandouts(handouts, seesAll || codeIsDone);
    }
    warn.ofClass(addsState, codeIsDone);
    boolean woven = marked || codeIsDone || touches(node, methods, searches);
    if (!codeIsDone) {
      new BlockWarnings(node, warn).check(methods);
    }
    if (woven) {
      requireVersion(node);
    } else {
      unseen.note(classes, node, methods);
    }
    if (addsState) {
      requireSuperclasses(node);
      StateMembers.keepSerialVersion(classes, node);
    }
    boolean weavesArrays = woven && !codeIsDone;
    if (weavesArrays) {
      warn.ofHelpers(methods, reach);
      MethodReferences.bridge(classes, node, methods);
    }

    SharedSites shared = new SharedSites(node);
    Set<String> discreet = weavesArrays ? Origins.discreetConstructors(classes, node) : Set.of();
    boolean changed = addsState || weavesArrays;
    for (MethodNode method : methods) {
      boolean hooks = hasState && Initializers.constructs(method) && !Initializers.isHooked(method);
      if (woven || hooks || hasAccesses(method)) {
        Body body = new Body(classes, node, method, forms.of(method.name), discreet, shared);
        changed |= rewrite(body, weavesArrays, stateIsDone) || hooks;
        if (hooks) {
          Initializers.hookConstructor(method, body.origins);
        }
        if (body.wasCompiled) {
          forms.keepCompiled(node, method, body.form);
        }
      }
      if (hasState && weavesArrays) {
        changed |= Initializers.hookWriteObject(method);
      }
    }
    if (!changed || !woven) {
      return changed;
    }
    Initializers.hookStatic(node, addsState);
    if (addsState) {
      StateMembers.add(classes, node);
    }
    if (!codeIsDone) {
      new AnnotatedMethods(classes, node).rewrite();
      Code.addMethod(node, Names.MARK, "()V").returnValue();
      Code.addMethod(node, Names.MARKS_ALL, "()V").returnValue();
    }
    return true;
  }

  private static boolean rewrite(Body body, boolean weavesArrays, boolean ownAreDone) {
    if ((body.owner.version & 0xFFFF) < V1_8) {
      return false;
    }
    ArrayAccesses arrays =
        weavesArrays && body.form != Forms.Form.ARRAYS_AS_WRITTEN ? new ArrayAccesses(body) : null;
    FieldAccesses fields = new FieldAccesses(body, ownAreDone);
    boolean changed = new Additions(body, fields).rewrite();
    changed |= arrays != null && arrays.rewrite();
    changed |= fields.rewrite();
    body.finish();
    return changed;
  }

  /** With {@code searches} it also looks for classes that would hand this one an array later. */
  private boolean touches(ClassNode node, List<MethodNode> methods, boolean searches) {
    if (reach.touches(node, methods)) {
      return true;
    }
    List<MethodInsnNode> calls = new ArrayList<>();
    for (MethodNode method : methods) {
      for (AbstractInsnNode each : method.instructions) {
        if (each instanceof MethodInsnNode call && Handouts.resultOf(call) != null) {
          calls.add(call);
        }
      }
    }
    for (MethodInsnNode call : searches ? calls : List.<MethodInsnNode>of()) {
      handouts.searchAround(node.name);
      handouts.searchAround(call.owner);
      if (handouts.covers(call)) {
        return true;
      }
    }
    for (MethodInsnNode call : calls) {
      handouts.notePassedOver(node.name, call);
    }
    return false;
  }

  /**
   * Whether a method of a class that is not woven may still add to a field, or use an unknown one.
   */
  private boolean hasAccesses(MethodNode method) {
    for (AbstractInsnNode each : method.instructions) {
      if (each instanceof MethodInsnNode call
          ? Accessors.mayBeSetter(call.name, call.desc) && Accessors.mayBeIn(classes, call.owner)
          : each instanceof FieldInsnNode access
              && classes.resolve(access).kind() == ClassInfo.Kind.UNKNOWN) {
        return true;
      }
    }
    return false;
  }

  /**
   * All with code, but for the weaver's own and those that are left as written with their lambdas.
   */
  private static List<MethodNode> methodsToRewrite(ClassNode node) {
    List<MethodNode> methods = new ArrayList<>(node.methods);
    methods.removeIf(
        method -> method.instructions.size() == 0 || method.name.startsWith(Names.ADDED));
    Deque<MethodNode> exempt =
        new ArrayDeque<>(
            methods.stream()
                .filter(method -> Names.has(method.visibleAnnotations, Names.NOT_TRANSACTIONAL))
                .toList());
    for (MethodNode method = exempt.poll(); method != null; method = exempt.poll()) {
      if (methods.remove(method)) {
        Code.stream(method)
            .flatMap(each -> Code.calleesOf(each).stream())
            .filter(
                callee ->
                    callee.getOwner().equals(node.name) && callee.getName().startsWith("lambda$"))
            .flatMap(
                callee -> Stream.ofNullable(Code.method(node, callee.getName(), callee.getDesc())))
            .forEach(exempt::add);
      }
    }
    return methods;
  }

  private static void requireVersion(ClassNode node) {
    int version = node.version & 0xFFFF;
    if (version < V1_8) {
      throw new WeavingException(
          Names.show(node.name),
          "its class file has version "
              + version
              + ", from before Java 8; compile it for Java 8 or later, or leave it out");
    }
  }

  private void requireSuperclasses(ClassNode node) {
    String missing = classes.missingFrom(node.name);
    if (missing != null) {
      throw new WeavingException(
          Names.show(node.name),
          "its superclass " + Names.show(missing) + " is not on the class path");
    }
  }
}
