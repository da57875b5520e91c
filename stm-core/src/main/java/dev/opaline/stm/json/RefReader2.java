package dev.opaline.stm.json;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.databind.BeanProperty;
import com.fasterxml.jackson.databind.DeserializationContext;
import com.fasterxml.jackson.databind.JavaType;
import com.fasterxml.jackson.databind.JsonDeserializer;
import com.fasterxml.jackson.databind.deser.ContextualDeserializer;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Reads a {@code TRef} for Jackson 2. */
public final class RefReader2 extends JsonDeserializer<Object> implements ContextualDeserializer {
  private final @Nullable JavaType ref;

  /** For Jackson, which then asks for one that knows the type. */
  public RefReader2() {
    this(null);
  }

  private RefReader2(@Nullable JavaType ref) {
    this.ref = ref;
  }

  @Override
  public RefReader2 createContextual(
      DeserializationContext context, @Nullable BeanProperty property) {
    return new RefReader2(context.getContextualType());
  }

  @Override
  public Object deserialize(JsonParser parser, DeserializationContext context) throws IOException {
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
