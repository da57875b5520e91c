package dev.opaline.stm.json;

import java.lang.reflect.Field;
import org.jspecify.annotations.Nullable;
import tools.jackson.core.JsonParser;
import tools.jackson.core.JsonToken;
import tools.jackson.databind.BeanDescription;
import tools.jackson.databind.BeanProperty;
import tools.jackson.databind.DeserializationConfig;
import tools.jackson.databind.DeserializationContext;
import tools.jackson.databind.JavaType;
import tools.jackson.databind.ValueDeserializer;
import tools.jackson.databind.cfg.DeserializerFactoryConfig;
import tools.jackson.databind.deser.BasicDeserializerFactory;
import tools.jackson.databind.deser.DeserializerFactory;
import tools.jackson.databind.deser.Deserializers;
import tools.jackson.databind.introspect.AnnotatedMember;
import tools.jackson.databind.jsontype.TypeDeserializer;
import tools.jackson.databind.type.ReferenceType;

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
    DeserializationConfig config = context.getConfig();
    BeanDescription.Supplier bean = context.lazyIntrospectBeanDescription(type);
    DeserializerFactory factory = factoryOf(context);
    DeserializerFactoryConfig modules =
        factory instanceof BasicDeserializerFactory basic
            ? basic.getFactoryConfig()
            : new DeserializerFactoryConfig();
    ValueDeserializer<?> reader =
        factory != null && type instanceof ReferenceType reference
            ? factory.createReferenceDeserializer(context, reference, bean)
            : null;
    if (reader == null && isReadByUser(modules, config, bean)) {
      if (factory == null) {
        return context.reportBadDefinition(
            type,
            "A mix-in for a ref must name its deserializer with @JsonDeserialize(using = ...), or else the JVM needs --add-opens tools.jackson.databind/tools.jackson.databind=dev.opaline.stm");
      }
      reader = factory.createBeanDeserializer(context, type, bean);
    } else if (reader == null) {
      reader = ofValue(context, type, property);
      for (var modifier : modules.deserializerModifiers()) {
        reader = modifier.modifyDeserializer(config, bean, reader);
      }
    }
    reader.resolve(context);
    return context.handlePrimaryContextualization(reader, property, type);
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

  private static boolean isReadByUser(
      DeserializerFactoryConfig modules,
      DeserializationConfig config,
      BeanDescription.Supplier bean) {
    for (Deserializers each : modules.deserializers()) {
      if (each.findBeanDeserializer(bean.getType(), config, bean) != null) {
        return true;
      }
    }
    for (var each : modules.valueInstantiators()) {
      if (each.findValueInstantiator(config, bean) != null) {
        return true;
      }
    }
    return RefClass.saysHowToRead(config.findMixInClassFor(bean.getBeanClass()));
  }

  private static ValueDeserializer<?> ofValue(
      DeserializationContext context, JavaType type, @Nullable BeanProperty property) {
    RefClass refs = new RefClass(type.getRawClass());
    JavaType held =
        refs.valueClass.isPrimitive()
            ? context.constructType(refs.valueClass)
            : type.containedTypeOrUnknown(0);
    return new OfValue(
        refs,
        context.findContextualValueDeserializer(held, property),
        context.findTypeDeserializer(held),
        getterToMerge(property, type));
  }

  private static @Nullable AnnotatedMember getterToMerge(
      @Nullable BeanProperty property, JavaType type) {
    var merge =
        property != null && property.getType().hasRawClass(type.getRawClass())
            ? property.getMetadata().getMergeInfo()
            : null;
    return merge == null ? null : merge.getter;
  }

  private static final class OfValue extends ValueDeserializer<Object> {
    private final RefClass refs;
    private final ValueDeserializer<Object> values;
    private final @Nullable TypeDeserializer types;

    /** Gives the ref that is there, if the property is one to merge into. */
    private final @Nullable AnnotatedMember getter;

    OfValue(
        RefClass refs,
        ValueDeserializer<Object> values,
        @Nullable TypeDeserializer types,
        @Nullable AnnotatedMember getter) {
      this.getter = getter;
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
    public Class<?> handledType() {
      return refs.type;
    }

    @Override
    public Boolean supportsUpdate(DeserializationConfig config) {
      return true;
    }

    /** Jackson also asks for it in place of merging a null, and then does not pass the ref. */
    @Override
    public @Nullable Object getNullValue(DeserializationContext context) {
      JsonParser parser = context.getParser();
      if (getter != null && parser != null && parser.hasToken(JsonToken.VALUE_NULL)) {
        Object owner = parser.currentValue();
        Object ref = getter.getDeclaringClass().isInstance(owner) ? getter.getValue(owner) : null;
        if (ref != null) {
          return refs.set(ref, refs.valueClass.isPrimitive() ? values.getNullValue(context) : null);
        }
      }
      return refs.make(null);
    }
  }
}
