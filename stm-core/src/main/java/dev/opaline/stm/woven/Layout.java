package dev.opaline.stm.woven;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.annotations.Transactional;
import dev.opaline.stm.engine.ObjectCell;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** What a transactional class has registered: its fields, and where its objects keep their lock. */
public final class Layout {
  // The private members that the weaver adds.
  static final String ADDED = "$opaline$";
  private static final String LOCK = ADDED + "lock";
  static final String REGISTER = ADDED + "register";
  static final String MARK = ADDED + "woven";

  /** Empty for a class that is not transactional, and null until that is known. */
  private static final ClassValue<AtomicReference<@Nullable Optional<Layout>>> KNOWN =
      new ClassValue<>() {
        @Override
        protected AtomicReference<@Nullable Optional<Layout>> computeValue(Class<?> type) {
          return new AtomicReference<>();
        }
      };

  /** A method of the woven class that writes its fields. */
  public interface Store {
    void store(Object target, int field, long bits, @Nullable Object ref);
  }

  final Class<?> type;
  final MethodHandles.Lookup lookup;
  final ObjectCell statics;

  /** Whether the annotation of this class or a superclass says so. */
  final boolean exclusive;

  /** Declared by the topmost class that has transactional instance fields, if any has. */
  final @Nullable VarHandle lock;

  /**
   * This class's own lock field, if that is not the same. It holds a copy for the class's
   * accessors, which cannot see a superclass's.
   */
  private final @Nullable VarHandle copyOfLock;

  /** The fields that this class declares. */
  private final Map<String, WovenField> declared = new HashMap<>();

  /** The instance fields, inherited ones included. */
  final List<WovenField> instanceFields = new ArrayList<>();

  /** How many indexes this class and its superclasses have given to fields. */
  private final int indexes;

  private Layout(
      MethodHandles.Lookup lookup,
      String fields,
      @Nullable Store ofInstances,
      @Nullable Store ofStatics)
      throws ReflectiveOperationException {
    this.lookup = lookup;
    type = lookup.lookupClass();
    statics = new ObjectCell(type);
    Layout parent = nearest(type.getSuperclass());
    Transactional annotation = type.getAnnotation(Transactional.class);
    exclusive =
        (annotation != null && annotation.exclusive()) || (parent != null && parent.exclusive);
    List<String> specs = fields.lines().toList();
    int first = parent == null ? 0 : parent.indexes;
    if (parent != null) {
      instanceFields.addAll(parent.instanceFields);
    }
    indexes = first + specs.size();
    for (int i = 0; i < specs.size(); i++) {
      WovenField field = new WovenField(this, specs.get(i), first + i, i, ofInstances, ofStatics);
      declared.put(field.name, field);
      if (!field.isStatic) {
        instanceFields.add(field);
      }
    }
    boolean declaresLock = declared.values().stream().anyMatch(field -> !field.isStatic);
    VarHandle own = declaresLock ? lookup.findVarHandle(type, LOCK, Object.class) : null;
    VarHandle inherited = parent == null ? null : parent.lock;
    lock = inherited == null ? own : inherited;
    copyOfLock = inherited == null ? null : own;
  }

  /** Called by the class itself, before its static initializer does anything else. */
  public static void register(
      MethodHandles.Lookup lookup,
      String fields,
      @Nullable Store ofInstances,
      @Nullable Store ofStatics) {
    Helpers.note(lookup);
    AtomicReference<@Nullable Optional<Layout>> known = KNOWN.get(lookup.lookupClass());
    if (known.get() == null) {
      try {
        known.compareAndSet(null, Optional.of(new Layout(lookup, fields, ofInstances, ofStatics)));
      } catch (ReflectiveOperationException e) {
        throw new LinkageError(
            lookup.lookupClass().getName() + " is not woven as it should be: " + e, e);
      }
    }
  }

  /** The layout of the class or else of its nearest transactional superclass, if there is one. */
  static @Nullable Layout nearest(@Nullable Class<?> type) {
    for (Class<?> each = type; each != null; each = each.getSuperclass()) {
      Layout layout = of(each);
      if (layout != null) {
        return layout;
      }
    }
    return null;
  }

  /** Initializes the class if need be. */
  static @Nullable Layout of(Class<?> type) {
    AtomicReference<@Nullable Optional<Layout>> known = KNOWN.get(type);
    if (known.get() == null
        && type.getClassLoader() != null
        && !type.isHidden()
        && !type.isArray()) {
      prompt(type, known);
    }
    if (known.get() == null) {
      known.compareAndSet(null, Optional.empty());
    }
    return requireNonNull(known.get()).orElse(null);
  }

  private static void prompt(Class<?> type, AtomicReference<?> known) {
    try {
      Class.forName(type.getName(), true, type.getClassLoader());
      if (known.get() == null) {
        // Either it is not transactional, or a superclass's initializer is using it already.
        lookupIn(type).findStatic(type, REGISTER, MethodType.methodType(void.class)).invokeExact();
      }
    } catch (ReflectiveOperationException notTransactional) {
      // So it has no layout.
    } catch (Error e) {
      throw e;
    } catch (Throwable e) {
      throw new LinkageError(type.getName(), e);
    }
  }

  private static MethodHandles.Lookup lookupIn(Class<?> type) throws IllegalAccessException {
    Layout.class.getModule().addReads(type.getModule());
    return MethodHandles.privateLookupIn(type, MethodHandles.lookup());
  }

  /** Whether the weaver has changed the class in any way. */
  public static boolean isWoven(Class<?> type) {
    return declares(type, MARK);
  }

  /** Whether the class itself has this one of the weaver's static methods without parameters. */
  static boolean declares(Class<?> type, String method) {
    try {
      return Arrays.stream(type.getDeclaredMethods())
          .anyMatch(each -> each.getName().equals(method));
    } catch (NoClassDefFoundError inSomeSignature) {
      try {
        return ownMethod(lookupIn(type), method, MethodType.methodType(void.class), true) != null;
      } catch (IllegalAccessException closed) {
        return of(type) != null;
      }
    }
  }

  /**
   * A private method of the lookup's class, if it has one. The JVM would find a superclass's too.
   */
  static @Nullable MethodHandle ownMethod(
      MethodHandles.Lookup lookup, String name, MethodType type, boolean isStatic) {
    Class<?> own = lookup.lookupClass();
    try {
      MethodHandle found =
          isStatic ? lookup.findStatic(own, name, type) : lookup.findVirtual(own, name, type);
      return lookup.revealDirect(found).getDeclaringClass() == own ? found : null;
    } catch (NoSuchMethodException | IllegalAccessException notItsOwn) {
      return null;
    }
  }

  public static String notWoven(Class<?> type) {
    return type.getName()
        + " has not been woven, so its fields and methods are not transactional; add"
        + " opaline-maven-plugin to the build that compiles it, or start the JVM with"
        + " -javaagent:stm-agent.jar";
  }

  /** The field of this name, or else one that the weaver has added to stand in for it. */
  @Nullable WovenField field(String name) {
    return declared.getOrDefault(name, declared.get(ADDED + name));
  }

  /**
   * An object's cell is made at its first use, so objects that no constructor made have one too.
   */
  ObjectCell cellOf(Object object) {
    ObjectCell cell = findOrMakeCell(object);
    if (copyOfLock != null && copyOfLock.getVolatile(object) != cell) {
      copyOfLock.setVolatile(object, (Object) cell);
    }
    return cell;
  }

  private ObjectCell findOrMakeCell(Object object) {
    VarHandle field = requireNonNull(lock);
    while (true) {
      Object found = field.getVolatile(object);
      if (found instanceof ObjectCell cell && cell.belongsTo(object)) {
        return cell;
      }
      // Anything else came with a shallow copy.
      ObjectCell fresh = new ObjectCell(object);
      if (field.compareAndSet(object, found, (Object) fresh)) {
        return fresh;
      }
    }
  }
}
