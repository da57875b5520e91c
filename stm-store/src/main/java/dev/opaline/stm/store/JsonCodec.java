package dev.opaline.stm.store;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.databind.JavaType;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import com.fasterxml.jackson.databind.ObjectWriter;
import java.io.IOException;
import java.lang.reflect.GenericArrayType;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.lang.reflect.WildcardType;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Stores values as JSON, through Jackson. An object is written as its fields, private ones too, and
 * Jackson's annotations apply. It must be a record, or have a constructor without arguments or a
 * {@code @JsonCreator}. A field that the data lacks gets its default, and data that has no field is
 * an error. No class name is stored.
 *
 * <p>{@link Codec#json} gives the codec of a class. For a generic type, make a subclass:
 *
 * <pre>{@code
 * Codec<List<Seat>> seats = new JsonCodec<>() {};
 * }</pre>
 *
 * @param <T> the type of the values
 * @since 1.2
 */
public abstract class JsonCodec<T> implements Codec<T> {
  private final JavaType type;
  private final ObjectReader reader;
  private final ObjectWriter writer;

  /** For the type that the subclass gives as {@code T}. */
  protected JsonCodec() {
    this(null);
  }

  private JsonCodec(@Nullable Class<T> given) {
    ObjectMapper mapper = Json.MAPPER;
    type = mapper.constructType(given != null ? given : argumentOf(getClass()));
    reader = mapper.readerFor(type);
    writer = mapper.writerFor(type);
  }

  static <T> JsonCodec<T> of(Class<T> type) {
    return new JsonCodec<>(type) {};
  }

  private static Type argumentOf(Class<?> subclass) {
    if (subclass.getGenericSuperclass() instanceof ParameterizedType parent
        && parent.getRawType() == JsonCodec.class
        && isConcrete(parent.getActualTypeArguments()[0])) {
      return parent.getActualTypeArguments()[0];
    }
    throw new IllegalStateException(
        subclass.getName()
            + " must extend JsonCodec directly, with a type that has no variable, as in new JsonCodec<List<Seat>>() {}");
  }

  private static boolean isConcrete(Type type) {
    if (type instanceof ParameterizedType generic) {
      return Arrays.stream(generic.getActualTypeArguments()).allMatch(JsonCodec::isConcrete);
    } else if (type instanceof WildcardType wildcard) {
      return isConcrete(wildcard.getUpperBounds()[0]);
    } else if (type instanceof GenericArrayType array) {
      return isConcrete(array.getGenericComponentType());
    }
    return type instanceof Class<?>;
  }

  @Override
  public final byte[] encode(T value) {
    try {
      return writer.writeValueAsBytes(value);
    } catch (IOException e) {
      throw new IllegalArgumentException(Json.explain(e), e);
    }
  }

  @Override
  public final T decode(byte[] bytes) {
    try (JsonParser parser = Json.MAPPER.createParser(bytes)) {
      T value = reader.readValue(parser);
      // Jackson's own check would also fail where a deserializer has its parser read a part.
      if (parser.nextToken() != null) {
        throw new IllegalArgumentException("There is more data after the value");
      }
      if (value == null) {
        throw new IllegalArgumentException("The data stands for null");
      }
      return value;
    } catch (IOException e) {
      throw new IllegalArgumentException(Json.explain(e), e);
    }
  }

  boolean isNeverComparable() {
    return type.isFinal() && !type.isPrimitive() && !type.isTypeOrSubTypeOf(Comparable.class);
  }

  /** Whether the other is a JSON codec of the same type. */
  @Override
  public final boolean equals(@Nullable Object other) {
    return other instanceof JsonCodec<?> json && type.equals(json.type);
  }

  @Override
  public final int hashCode() {
    return type.hashCode();
  }

  /** Names the type. */
  @Override
  public final String toString() {
    return type.toCanonical();
  }
}
