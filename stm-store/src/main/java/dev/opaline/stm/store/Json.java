package dev.opaline.stm.store;

import com.fasterxml.jackson.annotation.JsonAutoDetect.Visibility;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import com.fasterxml.jackson.annotation.PropertyAccessor;
import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.databind.BeanDescription;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonMappingException;
import com.fasterxml.jackson.databind.JsonSerializer;
import com.fasterxml.jackson.databind.MapperFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.SerializationConfig;
import com.fasterxml.jackson.databind.SerializationFeature;
import com.fasterxml.jackson.databind.cfg.MapperConfig;
import com.fasterxml.jackson.databind.exc.UnrecognizedPropertyException;
import com.fasterxml.jackson.databind.introspect.Annotated;
import com.fasterxml.jackson.databind.introspect.JacksonAnnotationIntrospector;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.module.SimpleModule;
import com.fasterxml.jackson.databind.ser.BeanSerializerModifier;
import com.fasterxml.jackson.datatype.jdk8.Jdk8Module;
import com.fasterxml.jackson.datatype.jsr310.JavaTimeModule;
import dev.opaline.stm.graph.Values;
import java.io.IOException;
import java.util.ServiceLoader;
import org.jspecify.annotations.Nullable;

/** Jackson, set up so that nothing is dropped, rounded or guessed in either direction. */
final class Json {
  static final ObjectMapper MAPPER = newMapper();

  private Json() {}

  private static ObjectMapper newMapper() {
    JsonFactory factory =
        JsonFactory.builder()
            .streamReadConstraints(
                StreamReadConstraints.builder()
                    .maxStringLength(Integer.MAX_VALUE)
                    .maxNameLength(Integer.MAX_VALUE)
                    .maxNumberLength(Integer.MAX_VALUE)
                    .build())
            .build();
    JsonMapper.Builder builder =
        JsonMapper.builder(factory)
            .annotationIntrospector(new NoClassNames())
            .addModules(new Jdk8Module(), new JavaTimeModule())
            .addModule(
                new SimpleModule("opaline").setSerializerModifier(new NoTransactionalState()))
            .visibility(PropertyAccessor.FIELD, Visibility.ANY)
            .visibility(PropertyAccessor.GETTER, Visibility.NONE)
            .visibility(PropertyAccessor.IS_GETTER, Visibility.NONE)
            .visibility(PropertyAccessor.SETTER, Visibility.NONE)
            .disable(MapperFeature.ALLOW_COERCION_OF_SCALARS)
            .disable(SerializationFeature.FAIL_ON_EMPTY_BEANS)
            .disable(SerializationFeature.WRITE_DATES_AS_TIMESTAMPS)
            .disable(SerializationFeature.WRITE_DURATIONS_AS_TIMESTAMPS)
            .enable(SerializationFeature.WRITE_DATES_WITH_ZONE_ID)
            .disable(DeserializationFeature.ADJUST_DATES_TO_CONTEXT_TIME_ZONE)
            .disable(DeserializationFeature.ACCEPT_FLOAT_AS_INT)
            .enable(DeserializationFeature.FAIL_ON_NUMBERS_FOR_ENUMS)
            .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS);
    // It knows the constructors of Kotlin's classes. Other modules would change what is stored.
    ServiceLoader.load(com.fasterxml.jackson.databind.Module.class, Json.class.getClassLoader())
        .stream()
        .filter(
            found ->
                found.type().getName().equals("com.fasterxml.jackson.module.kotlin.KotlinModule"))
        .forEach(found -> builder.addModule(found.get()));
    return builder.build();
  }

  /** Jackson's reason, and the field that it is about. */
  static String explain(IOException failure) {
    if (!(failure instanceof JsonProcessingException json)) {
      return String.valueOf(failure.getMessage());
    }
    StringBuilder path = new StringBuilder();
    if (json instanceof JsonMappingException mapping) {
      for (JsonMappingException.Reference step : mapping.getPath()) {
        String field = step.getFieldName();
        path.append(
            field == null ? "[" + step.getIndex() + "]" : (path.isEmpty() ? "" : ".") + field);
      }
    }
    String reason =
        json instanceof UnrecognizedPropertyException unknown
            ? unknown.getReferringClass().getName()
                + " has no such field. Give the old name to @JsonAlias if it was renamed, or to @JsonIgnoreProperties to do without it"
            : json.getOriginalMessage();
    return path.isEmpty() ? reason : "field \"" + path + "\": " + reason;
  }

  @SuppressWarnings("serial") // nothing serializes the mapper
  private static final class NoClassNames extends JacksonAnnotationIntrospector {
    @Override
    public JsonTypeInfo.@Nullable Value findPolymorphicTypeInfo(
        MapperConfig<?> config, Annotated annotated) {
      JsonTypeInfo.Value info = super.findPolymorphicTypeInfo(config, annotated);
      if (info != null
          && (info.getIdType() == JsonTypeInfo.Id.CLASS
              || info.getIdType() == JsonTypeInfo.Id.MINIMAL_CLASS)) {
        throw new IllegalArgumentException(
            annotated.getName()
                + " asks for class names to be stored, so it could never be renamed; use JsonTypeInfo.Id.NAME and @JsonSubTypes");
      }
      return info;
    }
  }

  /**
   * Finds what {@link TransactionalState} cannot reach, in a module that is open to Jackson alone.
   */
  @SuppressWarnings("serial") // as above
  private static final class NoTransactionalState extends BeanSerializerModifier {
    @Override
    public JsonSerializer<?> modifySerializer(
        SerializationConfig config, BeanDescription bean, JsonSerializer<?> serializer) {
      if (Values.isTransactional(bean.getBeanClass())) {
        throw new IllegalArgumentException(TransactionalState.refusalOf(bean.getBeanClass()));
      }
      return serializer;
    }
  }
}
