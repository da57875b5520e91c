package dev.opaline.stm.json;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;
import tools.jackson.core.JsonParser;
import tools.jackson.databind.BeanProperty;
import tools.jackson.databind.DeserializationContext;
import tools.jackson.databind.JavaType;
import tools.jackson.databind.ValueDeserializer;

/** Reads a {@code TRef} for Jackson 3. */
public final class RefReader3 extends ValueDeserializer<Object> {
  private final @Nullable JavaType ref;

  /** For Jackson, which then asks for one that knows the type. */
  public RefReader3() {
    this(null);
  }

  private RefReader3(@Nullable JavaType ref) {
    this.ref = ref;
  }

  @Override
  public RefReader3 createContextual(
      DeserializationContext context, @Nullable BeanProperty property) {
    return new RefReader3(context.getContextualType());
  }

  @Override
  public Object deserialize(JsonParser parser, DeserializationContext context) {
    return refTo(context.readValue(parser, requireNonNull(ref).containedTypeOrUnknown(0)));
  }

  @Override
  public Object getNullValue(DeserializationContext context) {
    return refTo(null);
  }

  private Object refTo(@Nullable Object value) {
    return Refs.make(requireNonNull(ref).getRawClass(), value);
  }
}
