package dev.opaline.stm.store;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.databind.BeanDescription;
import com.fasterxml.jackson.databind.DeserializationConfig;
import com.fasterxml.jackson.databind.DeserializationContext;
import com.fasterxml.jackson.databind.JsonDeserializer;
import com.fasterxml.jackson.databind.deser.BeanDeserializerModifier;
import com.fasterxml.jackson.databind.deser.std.DelegatingDeserializer;
import com.fasterxml.jackson.databind.util.ClassUtil;
import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Reads a Kotlin {@code object} as itself, where Jackson would make a second one that equals none.
 * The option of Jackson's Kotlin module for this fails on a private one.
 */
@SuppressWarnings("serial") // nothing serializes the mapper
final class KotlinObjects extends BeanDeserializerModifier {
  @Override
  public JsonDeserializer<?> modifyDeserializer(
      DeserializationConfig config, BeanDescription bean, JsonDeserializer<?> usual) {
    Optional<Field> holder = holderOf(bean.getBeanClass());
    return holder.isEmpty() ? usual : new Reader(usual, holder.get());
  }

  /** The field that holds the one object, which for a companion lies in the class around it. */
  private static Optional<Field> holderOf(Class<?> type) {
    if (Stream.of(type.getAnnotations())
        .noneMatch(each -> each.annotationType().getName().equals("kotlin.Metadata"))) {
      return Optional.empty();
    }
    boolean hasNoOther =
        Stream.of(type.getDeclaredConstructors())
                .allMatch(
                    each ->
                        each.isSynthetic()
                            || (Modifier.isPrivate(each.getModifiers())
                                && each.getParameterCount() == 0))
            && Stream.of(type.getDeclaredFields())
                .allMatch(each -> Modifier.isStatic(each.getModifiers()));
    return Stream.concat(Stream.of(type), Stream.ofNullable(type.getDeclaringClass()))
        .flatMap(owner -> Stream.of(owner.getDeclaredFields()))
        .filter(field -> hasNoOther && field.getType() == type && isHolder(field))
        .findAny();
  }

  private static boolean isHolder(Field field) {
    boolean isOwn = field.getDeclaringClass() == field.getType();
    return Modifier.isStatic(field.getModifiers())
        && field.getName().equals(isOwn ? "INSTANCE" : field.getType().getSimpleName());
  }

  private static final class Reader extends DelegatingDeserializer {
    private final Field holder;

    Reader(JsonDeserializer<?> usual, Field holder) {
      super(usual);
      this.holder = holder;
      ClassUtil.checkAndFixAccess(holder, true);
    }

    @Override
    protected JsonDeserializer<?> newDelegatingInstance(JsonDeserializer<?> usual) {
      return new Reader(usual, holder);
    }

    @Override
    public Object deserialize(JsonParser parser, DeserializationContext context)
        throws IOException {
      super.deserialize(parser, context); // which refuses data that has no field
      try {
        return holder.get(null);
      } catch (IllegalAccessException e) {
        throw new IOException("Cannot read " + holder, e);
      }
    }
  }
}
