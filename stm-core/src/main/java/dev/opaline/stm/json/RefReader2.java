package dev.opaline.stm.json;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.BeanDescription;
import com.fasterxml.jackson.databind.BeanProperty;
import com.fasterxml.jackson.databind.DeserializationConfig;
import com.fasterxml.jackson.databind.DeserializationContext;
import com.fasterxml.jackson.databind.JavaType;
import com.fasterxml.jackson.databind.JsonDeserializer;
import com.fasterxml.jackson.databind.JsonMappingException;
import com.fasterxml.jackson.databind.cfg.DeserializerFactoryConfig;
import com.fasterxml.jackson.databind.deser.BasicDeserializerFactory;
import com.fasterxml.jackson.databind.deser.ContextualDeserializer;
import com.fasterxml.jackson.databind.deser.DeserializerFactory;
import com.fasterxml.jackson.databind.deser.Deserializers;
import com.fasterxml.jackson.databind.deser.ResolvableDeserializer;
import com.fasterxml.jackson.databind.deser.ValueInstantiator;
import com.fasterxml.jackson.databind.introspect.AnnotatedMember;
import com.fasterxml.jackson.databind.jsontype.TypeDeserializer;
import com.fasterxml.jackson.databind.type.ReferenceType;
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
    BeanDescription bean = config.introspect(type);
    DeserializerFactory factory = context.getFactory();
    DeserializerFactoryConfig modules =
        factory instanceof BasicDeserializerFactory basic
            ? basic.getFactoryConfig()
            : new DeserializerFactoryConfig();
    JsonDeserializer<?> reader =
        type instanceof ReferenceType reference
            ? factory.createReferenceDeserializer(context, reference, bean)
            : null;
    if (reader == null && isReadByUser(modules, config, bean)) {
      reader = factory.createBeanDeserializer(context, type, bean);
    } else if (reader == null) {
      reader = ofValue(context, type, property);
      for (var modifier : modules.deserializerModifiers()) {
        reader = modifier.modifyDeserializer(config, bean, reader);
      }
    }
    if (reader instanceof ResolvableDeserializer resolvable) {
      resolvable.resolve(context);
    }
    return context.handlePrimaryContextualization(reader, property, type);
  }

  private static boolean isReadByUser(
      DeserializerFactoryConfig modules, DeserializationConfig config, BeanDescription bean)
      throws JsonMappingException {
    for (Deserializers each : modules.deserializers()) {
      if (each.findBeanDeserializer(bean.getType(), config, bean) != null) {
        return true;
      }
    }
    ValueInstantiator none = new ValueInstantiator.Base(bean.getType());
    for (var each : modules.valueInstantiators()) {
      if (each.findValueInstantiator(config, bean, none).canInstantiate()) {
        return true;
      }
    }
    return RefClass.saysHowToRead(config.findMixInClassFor(bean.getBeanClass()));
  }

  private static JsonDeserializer<?> ofValue(
      DeserializationContext context, JavaType type, @Nullable BeanProperty property)
      throws JsonMappingException {
    RefClass refs = new RefClass(type.getRawClass());
    JavaType held =
        refs.valueClass.isPrimitive()
            ? context.constructType(refs.valueClass)
            : type.containedTypeOrUnknown(0);
    return new OfValue(
        refs,
        context.findContextualValueDeserializer(held, property),
        context.getFactory().findTypeDeserializer(context.getConfig(), held),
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

  private static final class OfValue extends JsonDeserializer<Object> {
    private final RefClass refs;
    private final JsonDeserializer<Object> values;
    private final @Nullable TypeDeserializer types;

    /** Gives the ref that is there, if the property is one to merge into. */
    private final @Nullable AnnotatedMember getter;

    OfValue(
        RefClass refs,
        JsonDeserializer<Object> values,
        @Nullable TypeDeserializer types,
        @Nullable AnnotatedMember getter) {
      this.getter = getter;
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
    public Class<?> handledType() {
      return refs.type;
    }

    @Override
    public Boolean supportsUpdate(DeserializationConfig config) {
      return true;
    }

    /** Jackson also asks for it in place of merging a null, and then does not pass the ref. */
    @Override
    public @Nullable Object getNullValue(DeserializationContext context)
        throws JsonMappingException {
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
