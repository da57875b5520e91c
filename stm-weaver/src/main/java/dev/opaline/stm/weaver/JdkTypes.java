package dev.opaline.stm.weaver;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.MethodInsnNode;

/** The JDK's mutable types, whose changes no transaction sees, and what to use instead. */
final class JdkTypes {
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

  /** A field of such a type may hold a transactional or an immutable collection just as well. */
  private static final Map<String, String> INTERFACES = new HashMap<>();

  static {
    for (String name : List.of("Collection", "List")) {
      INTERFACES.put("java/util/" + name, "a TList");
    }
    for (String name : List.of("Map", "Set", "SortedMap", "SortedSet", "Queue", "Deque")) {
      INTERFACES.put("java/util/" + name, "a T" + name);
    }
    for (String name : List.of("Map", "Set")) {
      INTERFACES.put("java/util/Navigable" + name, "a TSorted" + name);
    }
    for (String name : List.of("Queue", "Deque")) {
      INTERFACES.put("java/util/concurrent/Blocking" + name, "a T" + name);
    }
    INTERFACES.put("java/util/concurrent/ConcurrentMap", "a TMap");
    INTERFACES.put("java/util/concurrent/ConcurrentNavigableMap", "a TSortedMap");
  }

  private JdkTypes() {}

  private static void replace(String replacement, String... types) {
    for (String type : types) {
      REPLACEMENTS.put("java/" + type, replacement);
    }
  }

  /** Null unless the class is a mutable one. */
  static @Nullable String replacementFor(String type) {
    return REPLACEMENTS.get(type);
  }

  /** Null unless the type is an interface of collections. */
  static @Nullable String replacementForInterface(String type) {
    return INTERFACES.get(type);
  }

  /** Whether the call surely returns a collection that nobody can change. */
  static boolean makesImmutable(MethodInsnNode call) {
    String name = call.name;
    return call.owner.equals("java/util/Collections")
        ? name.startsWith("empty") || name.startsWith("singleton") || name.equals("nCopies")
        : (INTERFACES.containsKey(call.owner) && (name.startsWith("of") || name.equals("copyOf")))
            || (call.owner.equals("java/util/stream/Stream") && name.equals("toList"))
            || Type.getReturnType(call.desc).getInternalName().contains("/Immutable");
  }
}
