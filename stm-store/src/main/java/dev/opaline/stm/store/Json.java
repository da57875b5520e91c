package dev.opaline.stm.store;

import com.fasterxml.jackson.annotation.JsonAutoDetect.Visibility;
import com.fasterxml.jackson.annotation.JsonIgnore;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import com.fasterxml.jackson.annotation.PropertyAccessor;
import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.databind.BeanDescription;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonMappingException;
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
import com.fasterxml.jackson.databind.ser.std.BeanSerializerBase;
import com.fasterxml.jackson.datatype.jdk8.Jdk8Module;
import com.fasterxml.jackson.datatype.jsr310.JavaTimeModule;
import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.ServiceLoader;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Jackson, set up to write fields, and to be strict about what it reads. */
final class Json {
  static final ObjectMapper MAPPER = newMapper();

  /** How many steps of the way to a field a message shows. */
  private static final int SHOWN_STEPS = 8;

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
                new SimpleModule("opaline")
                    .addAbstractTypeMapping(Set.class, LinkedHashSet.class)
                    .setDeserializerModifier(new KotlinObjects()))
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
            .enable(DeserializationFeature.FAIL_ON_NUMBERS_FOR_ENUMS);
    // It knows the constructors of Kotlin's classes. Other modules would change what is stored.
    ServiceLoader.load(com.fasterxml.jackson.databind.Module.class, Json.class.getClassLoader())
        .stream()
        .filter(
            found ->
                found.type().getName().equals("com.fasterxml.jackson.module.kotlin.KotlinModule"))
        .forEach(found -> builder.addModule(found.get()));
    return builder.build();
  }

  /**
   * The fields that Jackson is to store of a class; none if the class has its own way to be
   * written.
   */
  static List<Field> storedFieldsOf(Class<?> type) {
    try {
      if (!(MAPPER.getSerializerProviderInstance().findValueSerializer(type)
          instanceof BeanSerializerBase)) {
        return List.of();
      }
    } catch (JsonMappingException e) {
      return List.of(); // then it could not have been written
    }
    SerializationConfig config = MAPPER.getSerializationConfig();
    BeanDescription bean = config.introspect(MAPPER.constructType(type));
    bean.findProperties(); // which finds the ignored ones
    Set<String> ignored = new HashSet<>(bean.getIgnoredPropertyNames());
    ignored.addAll(
        config
            .getAnnotationIntrospector()
            .findPropertyIgnoralByName(config, bean.getClassInfo())
            .getIgnored());
    return Fields.of(type).stream()
        .filter(field -> !Modifier.isTransient(field.getModifiers()) && !field.isSynthetic())
        .filter(
            field ->
                !field.isAnnotationPresent(JsonIgnore.class) && !ignored.contains(field.getName()))
        .toList();
  }

  /** Jackson's reason, and the field that it is about. */
  static String explain(IOException failure) {
    if (!(failure instanceof JsonProcessingException json)) {
      return String.valueOf(failure.getMessage());
    }
    StringBuilder path = new StringBuilder();
    if (json instanceof JsonMappingException mapping) {
      List<JsonMappingException.Reference> steps = mapping.getPath();
      for (var step : steps.subList(0, Math.min(steps.size(), SHOWN_STEPS))) {
        String field = step.getFieldName();
        path.append(
            field == null ? "[" + step.getIndex() + "]" : (path.isEmpty() ? "" : ".") + field);
      }
      path.append(steps.size() > SHOWN_STEPS ? "..." : "");
    }
    String reason =
        json instanceof UnrecognizedPropertyException unknown
                && !Fields.isOfJdk(unknown.getReferringClass())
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
}
