package dev.opaline.stm.json;

import java.lang.reflect.Field;
import org.jspecify.annotations.Nullable;
import tools.jackson.core.JsonParser;
import tools.jackson.databind.BeanDescription;
import tools.jackson.databind.BeanProperty;
import tools.jackson.databind.DeserializationConfig;
import tools.jackson.databind.DeserializationContext;
import tools.jackson.databind.JavaType;
import tools.jackson.databind.ValueDeserializer;
import tools.jackson.databind.deser.BasicDeserializerFactory;
import tools.jackson.databind.deser.DeserializerFactory;
import tools.jackson.databind.deser.Deserializers;
import tools.jackson.databind.jsontype.TypeDeserializer;

/** Finds Jackson 3 a reader for a ref: the user's own, or else one that reads its value. */
public final class RefReader3 extends ValueDeserializer<Object> {
  /** For Jackson, which then asks for one that knows the type. */
  public RefReader3() {}

  @Override
  public Object deserialize(JsonParser parser, DeserializationContext context) {
    throw new IllegalStateException("The type of the ref is not known");
  }

  @Override
  public ValueDeserializer<?> createContextual(
      DeserializationContext context, @Nullable BeanProperty property) {
    JavaType type = context.getContextualType();
    Class<?> raw = type.getRawClass();
    BeanDescription.Supplier bean = context.lazyIntrospectBeanDescription(type);
    DeserializerFactory factory = factoryOf(context);
    if (isReadByModule(factory, context, bean)
        || RefClass.saysHowToRead(context.getConfig().findMixInClassFor(raw))) {
      if (factory == null) {
        return context.reportBadDefinition(
            type,
            "A mix-in for a ref must name its deserializer with @JsonDeserialize(using = ...), or else the JVM needs --add-opens tools.jackson.databind/tools.jackson.databind=dev.opaline.stm");
      }
      ValueDeserializer<?> own = factory.createBeanDeserializer(context, type, bean);
      own.resolve(context);
      return context.handlePrimaryContextualization(own, property, type);
    }
    RefClass refs = new RefClass(raw);
    JavaType held =
        refs.valueClass.isPrimitive()
            ? context.constructType(refs.valueClass)
            : type.containedTypeOrUnknown(0);
    TypeDeserializer types = context.findTypeDeserializer(held);
    return new OfValue(refs, context.findContextualValueDeserializer(held, property), types);
  }

  /** Jackson 3 has no method that gives it. Null if its module is closed to this one. */
  private static @Nullable DeserializerFactory factoryOf(DeserializationContext context) {
    try {
      Field factory = DeserializationContext.class.getDeclaredField("_factory");
      return factory.trySetAccessible() ? (DeserializerFactory) factory.get(context) : null;
    } catch (ReflectiveOperationException e) {
      return null;
    }
  }

  private static boolean isReadByModule(
      @Nullable DeserializerFactory factory,
      DeserializationContext context,
      BeanDescription.Supplier bean) {
    if (factory instanceof BasicDeserializerFactory basic) {
      for (Deserializers each : basic.getFactoryConfig().deserializers()) {
        if (each.findBeanDeserializer(bean.getType(), context.getConfig(), bean) != null) {
          return true;
        }
      }
    }
    return false;
  }

  private static final class OfValue extends ValueDeserializer<Object> {
    private final RefClass refs;
    private final ValueDeserializer<Object> values;
    private final @Nullable TypeDeserializer types;

    OfValue(RefClass refs, ValueDeserializer<Object> values, @Nullable TypeDeserializer types) {
      this.refs = refs;
      this.values = values;
      this.types = types;
    }

    private Object read(JsonParser parser, DeserializationContext context) {
      return types == null
          ? values.deserialize(parser, context)
          : values.deserializeWithType(parser, context, types);
    }

    @Override
    public @Nullable Object deserialize(JsonParser parser, DeserializationContext context) {
      return refs.make(read(parser, context));
    }

    @Override
    public Object deserialize(JsonParser parser, DeserializationContext context, Object ref) {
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
