package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.NEW;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Handle;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TypeInsnNode;
import org.objectweb.asm.tree.VarInsnNode;

/** Finds I/O, and changes to the JDK's mutable objects, in blocks that may run more than once. */
final class BlockWarnings {
  /** Loaded only for a class that has a block. */
  private static final class Patterns {
    static final Pattern CONSOLE =
        Pattern.compile("java/lang/System\\.(out|err|in)|java/lang/IO\\..*|java/io/Console\\..*");
    static final Pattern FILES =
        Pattern.compile(
            "java/io/(File(InputStream|OutputStream|Reader|Writer)|RandomAccessFile)\\..*"
                + "|java/io/File\\.(delete|createNewFile|mkdirs?|renameTo)");
    static final Pattern BY_PATH =
        Pattern.compile("java/nio/file/Files\\..*|java/nio/channels/FileChannel\\.open");
    static final Pattern PLAIN_PATH =
        Pattern.compile("java/nio/file/Path\\.of|java/nio/file/Paths\\.get|java/io/File\\.toPath");
    static final Pattern OUTSIDE =
        Pattern.compile(
            "java/net/(\\w*Socket|\\w*URLConnection)\\..*|java/net/URL\\.open.*|java/net/http/HttpClient\\.send.*"
                + "|java/nio/channels/\\w*(Socket|Datagram)Channel\\..*"
                + "|java/lang/ProcessBuilder\\.start|java/lang/Runtime\\.exec");
    static final Pattern GUARDED =
        Pattern.compile("dev/opaline/stm/Stm\\.(becomeIrrevocable|commitWith)");

    static final Pattern SQL = Pattern.compile("java/sql/\\w*Statement\\.execute.*");
    static final Pattern CHANGES =
        Pattern.compile(
            "(add|put|remove|set|poll|offer|delete|replace|compute|increment|decrement|getAnd|compareAnd).*"
                + "|.*AndGet|clear|push|pop|take|append|insert|merge|retainAll|sort|flip|reverse");
  }

  private static final Set<String> ENTRIES =
      Set.of(
          "Stm.atomic",
          "Stm.atomicAsync",
          "Stm.observe",
          "Transactor.atomicAsync",
          "Stm.readOnly",
          "Stm.orElse",
          "Stm.tryAtomic",
          "Transactor.atomic",
          "ElidedLock.run",
          "ElidedLock.call",
          "kotlin/Blocks.atomic",
          "kotlin/Blocks.readOnly",
          "kotlin/Blocks.orElse",
          "kotlin/Blocks.tryAtomic",
          "kotlin/Suspending.atomically",
          "kotlin/Flows.observe");

  private final ClassNode node;
  private final Warnings warnings;

  BlockWarnings(ClassNode node, Warnings warnings) {
    this.node = node;
    this.warnings = warnings;
  }

  void check(List<MethodNode> methods) {
    for (MethodNode method : methods) {
      if (AnnotatedMethods.isAtomic(method)) {
        checkBlock(method.name, "is @Atomic and may run more than once, but ", method, Map.of(), 0);
      }
      Sources sources = null;
      for (AbstractInsnNode each : method.instructions) {
        if (each instanceof MethodInsnNode call
            && call.owner.startsWith(Names.LIBRARY)
            && ENTRIES.contains(
                call.owner.substring(Names.LIBRARY.length()) + "." + sourceName(call.name))) {
          sources = sources != null ? sources : new Sources(node, method);
          checkLambdas(
              sourceName(method.name),
              "passes a block to " + sourceName(call.name) + " that may run more than once, but ",
              call,
              sources,
              Map.of(),
              0);
        }
      }
    }
  }

  /** Without what the compilers of Java and Kotlin add for a lambda, and for a value class. */
  private static String sourceName(String name) {
    return name.startsWith("lambda$")
        ? name.split("\\$", -1)[1]
        : name.replaceFirst("(\\$lambda|-).*", "");
  }

  /** Checks the lambdas among the arguments of a call, in a method with these {@code variables}. */
  private void checkLambdas(
      String member,
      String what,
      MethodInsnNode call,
      Sources sources,
      Map<Integer, String> variables,
      int depth) {
    // An executor comes first, and is no block.
    int blocks =
        Type.getArgumentCount(call.desc)
            - (call.desc.startsWith("(Ljava/util/concurrent/Executor;") ? 1 : 0);
    for (int i = 0; i < blocks && depth < 4; i++) {
      for (AbstractInsnNode maker : sources.of(call, i)) {
        if (maker instanceof InvokeDynamicInsnNode site
            && site.bsm.getOwner().equals(Code.LAMBDA.getOwner())
            && site.bsmArgs[1] instanceof Handle target) {
          MethodNode body =
              target.getOwner().equals(node.name)
                  ? Code.method(node, target.getName(), target.getDesc())
                  : null;
          Map<Integer, String> captured = new HashMap<>();
          Type[] types = Type.getArgumentTypes(site.desc);
          for (int k = 0, slot = 0; k < types.length; slot += types[k++].getSize()) {
            String type = mutableType(site, types.length - 1 - k, sources, variables, depth == 0);
            captured.put(slot, type == null ? "" : type);
          }
          if (body != null && !Names.has(body.visibleAnnotations, Names.NOT_TRANSACTIONAL)) {
            checkBlock(member, what, body, captured, depth + 1);
          } else if (body == null) {
            warnIfChange(member, what, captured.get(0), target.getName());
          }
        }
      }
    }
  }

  /**
   * Not of the block's own lambdas, which may well be hooks or changes, but for those of {@code
   * forEach}.
   *
   * @param variables the mutable types of the values that it has captured, or else empty strings
   */
  private void checkBlock(
      String member, String what, MethodNode method, Map<Integer, String> variables, int depth) {
    boolean plainPaths = false;
    boolean ownConnection = false;
    Sources sources = null;
    for (AbstractInsnNode each : method.instructions) {
      String used = Warnings.memberOf(each);
      if (used.startsWith(Names.LIBRARY) && Patterns.GUARDED.matcher(used).matches()) {
        return;
      }
      ownConnection |= used.endsWith("DataSource.getConnection");
      if (!used.startsWith("java/")) {
        continue;
      }
      plainPaths |= Patterns.PLAIN_PATH.matcher(used).matches();
      String remedy = remedyFor(used, plainPaths, ownConnection);
      if (remedy != null) {
        warnings.warn(member, what + "does I/O with " + Names.show(used) + "; use " + remedy);
        return;
      }
      if (each instanceof MethodInsnNode call
          && call.getOpcode() != INVOKESTATIC
          && (call.name.equals("forEach") || Patterns.CHANGES.matcher(call.name).matches())) {
        sources = sources != null ? sources : new Sources(node, method);
        if (call.name.equals("forEach")) {
          checkLambdas(member, what, call, sources, variables, depth + 1);
        } else {
          warnIfChange(
              member,
              what,
              mutableType(call, Type.getArgumentCount(call.desc), sources, variables, false),
              call.name);
        }
      }
    }
  }

  private void warnIfChange(String member, String what, @Nullable String type, String method) {
    String replacement = type == null ? null : JdkTypes.replacementFor(type);
    if (type != null && replacement != null && Patterns.CHANGES.matcher(method).matches()) {
      warnings.warn(
          member,
          what
              + "changes a "
              + Names.show(type)
              + ", which is never undone; use "
              + replacement.replace("a plain field", "a ref")
              + ", or afterCommit");
    }
  }

  /**
   * The mutable class of an operand that the block has not made itself, if it is known to have one.
   */
  private @Nullable String mutableType(
      AbstractInsnNode user,
      int below,
      Sources sources,
      Map<Integer, String> variables,
      boolean beforeBlock) {
    for (AbstractInsnNode maker : sources.of(user, below)) {
      String type = null;
      if (maker instanceof TypeInsnNode made && made.getOpcode() == NEW) {
        type = beforeBlock ? made.desc : null;
      } else if (maker instanceof FieldInsnNode access) {
        type = warnings.mutableTypeIn(access);
      } else if (maker instanceof VarInsnNode parameter && variables.containsKey(parameter.var)) {
        type = variables.get(parameter.var);
      } else if (maker instanceof VarInsnNode || beforeBlock) {
        type =
            user instanceof MethodInsnNode call
                ? call.owner
                : capturedType((InvokeDynamicInsnNode) user, below);
      }
      if (type != null && JdkTypes.replacementFor(type) != null) {
        return type;
      }
    }
    return null;
  }

  private static String capturedType(InvokeDynamicInsnNode site, int below) {
    Type[] types = Type.getArgumentTypes(site.desc);
    return types[types.length - 1 - below].getInternalName();
  }

  private static @Nullable String remedyFor(
      String member, boolean plainPaths, boolean ownConnection) {
    if (Patterns.CONSOLE.matcher(member).matches()) {
      return "TOutput, afterCommit or becomeIrrevocable()";
    }
    if (Patterns.FILES.matcher(member).matches()
        || (plainPaths && Patterns.BY_PATH.matcher(member).matches())) {
      return "the paths of a TFileSystem, or defer";
    }
    if (!ownConnection && Patterns.SQL.matcher(member).matches()) {
      return "a connection that the block gets from a TDataSource";
    }
    return Patterns.OUTSIDE.matcher(member).matches()
        ? "defer, commitWith or becomeIrrevocable()"
        : null;
  }
}
