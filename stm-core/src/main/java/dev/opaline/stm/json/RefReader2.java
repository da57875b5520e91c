package dev.opaline.stm.json;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.databind.BeanDescription;
import com.fasterxml.jackson.databind.BeanProperty;
import com.fasterxml.jackson.databind.DeserializationConfig;
import com.fasterxml.jackson.databind.DeserializationContext;
import com.fasterxml.jackson.databind.JavaType;
import com.fasterxml.jackson.databind.JsonDeserializer;
import com.fasterxml.jackson.databind.JsonMappingException;
import com.fasterxml.jackson.databind.deser.BasicDeserializerFactory;
import com.fasterxml.jackson.databind.deser.ContextualDeserializer;
import com.fasterxml.jackson.databind.deser.Deserializers;
import com.fasterxml.jackson.databind.deser.ResolvableDeserializer;
import com.fasterxml.jackson.databind.jsontype.TypeDeserializer;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Finds Jackson 2 a reader for a ref: the user's own, or else one that reads its value. */
public final class RefReader2 extends JsonDeserializer<Object> implements ContextualDeserializer {
  /** For Jackson, which then asks for one that knows the type. */
  public RefReader2() {}

  @Override
  public Object deserialize(JsonParser parser, DeserializationContext context) {
    throw new IllegalStateException("The type of the ref is not known");
  }

  @Override
  public JsonDeserializer<?> createContextual(
      DeserializationContext context, @Nullable BeanProperty property) throws JsonMappingException {
    JavaType type = context.getContextualType();
    DeserializationConfig config = context.getConfig();
    Class<?> raw = type.getRawClass();
    BeanDescription bean = config.introspect(type);
    if (isReadByModule(context, bean) || RefClass.saysHowToRead(config.findMixInClassFor(raw))) {
      JsonDeserializer<?> own = context.getFactory().createBeanDeserializer(context, type, bean);
      if (own instanceof ResolvableDeserializer resolvable) {
        resolvable.resolve(context);
      }
      return context.handlePrimaryContextualization(own, property, type);
    }
    RefClass refs = new RefClass(raw);
    JavaType held =
        refs.valueClass.isPrimitive()
            ? context.constructType(refs.valueClass)
            : type.containedTypeOrUnknown(0);
    TypeDeserializer types = context.getFactory().findTypeDeserializer(config, held);
    return new OfValue(refs, context.findContextualValueDeserializer(held, property), types);
  }

  private static boolean isReadByModule(DeserializationContext context, BeanDescription bean)
      throws JsonMappingException {
    if (context.getFactory() instanceof BasicDeserializerFactory factory) {
      for (Deserializers each : factory.getFactoryConfig().deserializers()) {
        if (each.findBeanDeserializer(bean.getType(), context.getConfig(), bean) != null) {
          return true;
        }
      }
    }
    return false;
  }

  private static final class OfValue extends JsonDeserializer<Object> {
    private final RefClass refs;
    private final JsonDeserializer<Object> values;
    private final @Nullable TypeDeserializer types;

    OfValue(RefClass refs, JsonDeserializer<Object> values, @Nullable TypeDeserializer types) {
      this.refs = refs;
      this.values = values;
      this.types = types;
    }

    private Object read(JsonParser parser, DeserializationContext context) throws IOException {
      return types == null
          ? values.deserialize(parser, context)
          : values.deserializeWithType(parser, context, types);
    }

    @Override
    public @Nullable Object deserialize(JsonParser parser, DeserializationContext context)
        throws IOException {
      return refs.make(read(parser, context));
    }

    @Override
    public Object deserialize(JsonParser parser, DeserializationContext context, Object ref)
        throws IOException {
      return refs.set(ref, read(parser, context));
    }

    @Override
    public Boolean supportsUpdate(DeserializationConfig config) {
      return true;
    }

    @Override
    public @Nullable Object getNullValue(DeserializationContext context) {
      return refs.make(null);
    }
  }
}
