package dev.opaline.stm.graph;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.annotations.NotTransactional;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.woven.State;
import java.lang.reflect.AccessibleObject;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Member;
import java.lang.reflect.Modifier;
import java.lang.reflect.RecordComponent;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The objects of one of the application's classes, woven or not, field by field. */
final class ObjectAnatomy extends Anatomy {
  private record Slot(Field field, Function<Object, @Nullable Object> reader) {}

  private final Class<?> type;

  /** The fields that the graph goes on through. */
  private final List<Slot> links = new ArrayList<>();

  /** The fields whose values a copy shares. */
  private final List<Slot> values = new ArrayList<>();

  /** The nearest superclass in the JDK, whose fields are out of reach. */
  private final Class<?> base;

  private @Nullable Constructor<?> maker;

  ObjectAnatomy(Class<?> type) {
    this.type = type;
    Class<?> each = type;
    for (; !isOfJdk(each); each = requireNonNull(each.getSuperclass())) {
      for (Field field : each.getDeclaredFields()) {
        if (!Modifier.isStatic(field.getModifiers()) && !field.getName().startsWith("$opaline$")) {
          Function<Object, @Nullable Object> woven = State.reader(field);
          boolean ends =
              field.getType().isPrimitive()
                  || field.getType() == String.class
                  || field.isAnnotationPresent(NotTransactional.class);
          (ends ? values : links)
              .add(new Slot(field, woven != null ? woven : target -> get(field, target)));
        }
      }
    }
    base = each;
  }

  @Override
  protected List<Cell> cells(Object object) {
    Cell cell = State.cellOf(object);
    return cell == null ? List.of() : List.of(cell);
  }

  @Override
  protected @Nullable Object[] parts(Object object) {
    @Nullable Object[] parts = new Object[links.size()];
    for (int i = 0; i < parts.length; i++) {
      parts[i] = links.get(i).reader.apply(object);
    }
    if (inheritsState() && (object instanceof Collection<?> || object instanceof Map<?, ?>)) {
      return Stream.of(parts, ContainerAnatomy.contentsOf(object))
          .flatMap(Arrays::stream)
          .toArray();
    }
    return parts;
  }

  private boolean inheritsState() {
    return base != Object.class
        && base != Record.class
        && base != Number.class
        && !base.getName().matches("java\\.util\\.Abstract\\w+");
  }

  @Override
  protected Draft draft(Object object) {
    if (inheritsState()) {
      throw uncopiable(
          object,
          "the fields of " + base.getName() + " are out of reach; pass a copier of your own");
    }
    if (type.isRecord()) {
      return new Draft(null, parts -> buildRecord(object, parts));
    }
    Object shell = make(object);
    values.forEach(slot -> set(slot.field, shell, slot.reader.apply(object)));
    return Draft.of(
        shell,
        (copy, parts) -> {
          for (int i = 0; i < parts.length; i++) {
            set(links.get(i).field, copy, parts[i]);
          }
        });
  }

  private Object buildRecord(Object original, @Nullable Object[] parts) {
    Map<String, @Nullable Object> byName = new HashMap<>();
    values.forEach(slot -> byName.put(slot.field.getName(), slot.reader.apply(original)));
    for (int i = 0; i < parts.length; i++) {
      byName.put(links.get(i).field.getName(), parts[i]);
    }
    return make(
        original,
        Arrays.stream(type.getRecordComponents())
            .map(each -> byName.get(each.getName()))
            .toArray());
  }

  private Object make(Object original, @Nullable Object... arguments) {
    try {
      if (maker == null) {
        maker = type.isRecord() ? opened(canonicalConstructor()) : blankConstructor();
      }
      return maker.newInstance(arguments);
    } catch (InvocationTargetException e) {
      throw new IllegalArgumentException(
          "The constructor of " + type.getName() + " refused a copy", e.getCause());
    } catch (ReflectiveOperationException e) {
      throw uncopiable(original, "the module jdk.unsupported is needed to make one (" + e + ")");
    }
  }

  private Constructor<?> canonicalConstructor() throws NoSuchMethodException {
    return type.getDeclaredConstructor(
        Arrays.stream(type.getRecordComponents())
            .map(RecordComponent::getType)
            .toArray(Class<?>[]::new));
  }

  /**
   * What the JDK offers to serialization libraries: it runs no constructor but that of {@code
   * Object}.
   */
  private Constructor<?> blankConstructor() throws ReflectiveOperationException {
    Class<?> factory = Class.forName("sun.reflect.ReflectionFactory");
    return (Constructor<?>)
        factory
            .getMethod("newConstructorForSerialization", Class.class, Constructor.class)
            .invoke(
                factory.getMethod("getReflectionFactory").invoke(null),
                type,
                Object.class.getConstructor());
  }

  private static @Nullable Object get(Field field, Object target) {
    try {
      return opened(field).get(target);
    } catch (IllegalAccessException e) {
      throw new IllegalArgumentException("Cannot read " + field, e);
    }
  }

  private static void set(Field field, Object target, @Nullable Object value) {
    try {
      opened(field).set(target, value);
    } catch (IllegalAccessException e) {
      throw new IllegalArgumentException("Cannot set " + field + " in a copy", e);
    }
  }

  private static <M extends AccessibleObject & Member> M opened(M member) {
    if (!member.trySetAccessible()) {
      throw new IllegalArgumentException(
          "Cannot follow a graph through "
              + member
              + "; open its package to the module dev.opaline.stm");
    }
    return member;
  }
}
