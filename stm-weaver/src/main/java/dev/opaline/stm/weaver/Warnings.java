package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_NATIVE;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.PUTFIELD;
import static org.objectweb.asm.Opcodes.PUTSTATIC;

import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.FieldNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;

/** Finds what weaving leaves outside transactions although it looks as if it were inside. */
final class Warnings {
  private static final Map<String, String> REPLACEMENTS = new HashMap<>();

  static {
    replace(
        "a TList",
        "util/ArrayList",
        "util/Vector",
        "util/Stack",
        "util/concurrent/CopyOnWriteArrayList");
    replace(
        "a TDeque",
        "util/LinkedList",
        "util/ArrayDeque",
        "util/concurrent/ConcurrentLinkedDeque",
        "util/concurrent/LinkedBlockingDeque");
    replace(
        "a TQueue",
        "util/concurrent/ConcurrentLinkedQueue",
        "util/concurrent/ArrayBlockingQueue",
        "util/concurrent/LinkedBlockingQueue");
    replace("a TPriorityQueue", "util/PriorityQueue", "util/concurrent/PriorityBlockingQueue");
    replace(
        "a TMap",
        "util/HashMap",
        "util/LinkedHashMap",
        "util/Hashtable",
        "util/EnumMap",
        "util/IdentityHashMap",
        "util/WeakHashMap",
        "util/concurrent/ConcurrentHashMap");
    replace("a TSortedMap", "util/TreeMap", "util/concurrent/ConcurrentSkipListMap");
    replace(
        "a TSet",
        "util/HashSet",
        "util/LinkedHashSet",
        "util/EnumSet",
        "util/BitSet",
        "util/concurrent/CopyOnWriteArraySet");
    replace("a TSortedSet", "util/TreeSet", "util/concurrent/ConcurrentSkipListSet");
    replace("a String", "lang/StringBuilder", "lang/StringBuffer");
    replace("an Instant", "util/Date", "util/Calendar", "util/GregorianCalendar");
    replace("a TCounter", "util/concurrent/atomic/LongAdder");
    replace(
        "a plain field",
        "util/concurrent/atomic/AtomicBoolean",
        "util/concurrent/atomic/AtomicInteger",
        "util/concurrent/atomic/AtomicLong",
        "util/concurrent/atomic/AtomicReference");
  }

  private static final Pattern CONSOLE =
      Pattern.compile("java/lang/System\\.(out|err|in)|java/lang/IO\\..*|java/io/Console\\..*");
  private static final Pattern FILES =
      Pattern.compile(
          "java/io/(File(InputStream|OutputStream|Reader|Writer)|RandomAccessFile)\\..*"
              + "|java/io/File\\.(delete|createNewFile|mkdirs?|renameTo)");
  private static final Pattern BY_PATH =
      Pattern.compile("java/nio/file/Files\\..*|java/nio/channels/FileChannel\\.open");
  private static final Pattern PLAIN_PATH =
      Pattern.compile("java/nio/file/Path\\.of|java/nio/file/Paths\\.get|java/io/File\\.toPath");
  private static final Pattern OUTSIDE =
      Pattern.compile(
          "java/net/(\\w*Socket|\\w*URLConnection)\\..*|java/net/URL\\.open.*|java/net/http/HttpClient\\.send.*"
              + "|java/nio/channels/\\w*(Socket|Datagram)Channel\\..*|java/sql/\\w*Statement\\.execute.*"
              + "|java/lang/ProcessBuilder\\.start|java/lang/Runtime\\.exec");
  private static final Pattern GUARDED =
      Pattern.compile("dev/opaline/stm/Stm\\.(becomeIrrevocable|commitWith)");

  private final ClassNode node;
  private final Consumer<String> sink;

  Warnings(ClassNode node, Consumer<String> sink) {
    this.node = node;
    this.sink = sink;
  }

  private static void replace(String replacement, String... types) {
    Arrays.stream(types).forEach(type -> REPLACEMENTS.put("java/" + type, replacement));
  }

  void ofTransactionalClass() {
    if (REPLACEMENTS.containsKey(node.superName)) {
      sink.accept(
          Names.show(node.name)
              + " extends "
              + Names.show(node.superName)
              + ", whose changes are neither isolated nor undone; have it hold "
              + REPLACEMENTS.get(node.superName));
    }
    for (FieldNode field : node.fields) {
      if (ClassInfo.kindOf(field, true) != ClassInfo.Kind.EXEMPT) {
        typesIn(field)
            .filter(REPLACEMENTS::containsKey)
            .findFirst()
            .ifPresent(
                type ->
                    warn(
                        field.name,
                        "holds a "
                            + Names.show(type)
                            + ", whose changes are neither isolated nor undone; use "
                            + REPLACEMENTS.get(type)
                            + ", or mark the field @NotTransactional"));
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

  /** The declared type, and those that are constructed straight into the field. */
  private Stream<String> typesIn(FieldNode field) {
    Stream<String> assigned =
        node.methods.stream()
            .flatMap(Code::stream)
            .filter(
                each ->
                    each instanceof FieldInsnNode put
                        && (put.getOpcode() == PUTFIELD || put.getOpcode() == PUTSTATIC)
                        && put.owner.equals(node.name)
                        && put.name.equals(field.name))
            .map(
                put ->
                    put.getPrevious() instanceof MethodInsnNode call && call.name.equals("<init>")
                        ? call.owner
                        : "");
    return Stream.concat(Stream.of(Type.getType(field.desc).getInternalName()), assigned);
  }

  /** A plain superclass copies the fields in memory, and only a woven caller sets that right. */
  void ofInheritedClone(Hierarchy classes) {
    classes.lineOf(node.name).stream()
        .filter(each -> each.methods().stream().anyMatch(method -> method.startsWith("clone()")))
        .findFirst()
        .filter(each -> !each.jdk() && !classes.hasState(each.name()))
        .ifPresent(
            each ->
                warn(
                    "clone",
                    "comes from "
                        + Names.show(each.name())
                        + ", which is not woven, so a copy may miss a block's writes; override it, and call super.clone()"));
  }

  void ofHelpers(MethodNode method, Reach reach) {
    if (Code.stream(method)
        .anyMatch(
            each ->
                each instanceof FieldInsnNode access
                    && access.desc.startsWith("[")
                    && reach.touches(node, each))) {
      Code.stream(method)
          .filter(each -> each instanceof MethodInsnNode call && reach.leavesWovenCode(call))
          .map(Warnings::memberOf)
          .distinct()
          .forEach(
              helper ->
                  warn(
                      method.name,
                      "may hand a transactional array to "
                          + Names.show(helper)
                          + ", which is not woven and so works outside the transaction; mark that class @Transactional or include it, or pass a clone"));
    }
  }

  void ofPlainSubclass() {
    node.fields.stream()
        .filter(
            field ->
                ClassInfo.kindOf(field, true) == ClassInfo.Kind.LOGGED
                    && (field.access & ACC_STATIC) == 0)
        .forEach(
            field ->
                warn(
                    field.name,
                    "is not transactional, unlike the fields that its class inherits; mark the class @Transactional, or the field @NotTransactional"));
  }

  void ofInterface() {
    sink.accept(
        Names.show(node.name)
            + " is an interface, so @Transactional reaches no field; put it on the classes that implement it");
  }

  /** Not of the method's lambdas, which may well be hooks or changes. */
  void ofAtomic(MethodNode method) {
    List<String> used =
        Code.stream(method)
            .map(Warnings::memberOf)
            .takeWhile(GUARDED.asMatchPredicate().negate())
            .toList();
    boolean plainPaths = used.stream().anyMatch(PLAIN_PATH.asMatchPredicate());
    for (String member : used) {
      String replacement = replacementFor(member, plainPaths);
      if (replacement != null) {
        warn(
            method.name,
            "is @Atomic and may run more than once, but does I/O with "
                + Names.show(member)
                + "; use "
                + replacement);
        return;
      }
    }
  }

  private static @Nullable String replacementFor(String member, boolean plainPaths) {
    if (CONSOLE.matcher(member).matches()) {
      return "TOutput, afterCommit or becomeIrrevocable()";
    }
    if (FILES.matcher(member).matches() || (plainPaths && BY_PATH.matcher(member).matches())) {
      return "the paths of a TFileSystem, or defer";
    }
    return OUTSIDE.matcher(member).matches() ? "defer, commitWith or becomeIrrevocable()" : null;
  }

  private static String memberOf(AbstractInsnNode instruction) {
    if (instruction instanceof MethodInsnNode call) {
      return call.owner + "." + call.name;
    }
    return instruction instanceof FieldInsnNode access ? access.owner + "." + access.name : "";
  }

  private void warn(String member, String text) {
    sink.accept(Names.show(node.name) + "." + member + " " + text);
  }
}
