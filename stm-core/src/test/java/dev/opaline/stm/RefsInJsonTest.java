package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.annotation.JsonCreator;
import com.fasterxml.jackson.annotation.JsonFormat;
import com.fasterxml.jackson.annotation.JsonIgnore;
import com.fasterxml.jackson.annotation.JsonMerge;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import com.fasterxml.jackson.annotation.JsonValue;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.util.Date;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import tools.jackson.databind.json.JsonMapper;

/** Refs beside the other features of Jackson, in each of its versions. */
class RefsInJsonTest {
  private interface Mapper {
    String write(Object value) throws IOException;

    <T> T read(String json, Class<T> type) throws IOException;

    void update(Object target, String json) throws IOException;
  }

  enum Jackson {
    TWO {
      @Override
      Mapper with(Class<?> mixIn, boolean readsInCapitals) {
        var module = new com.fasterxml.jackson.databind.module.SimpleModule();
        if (mixIn != null) {
          module.setMixInAnnotation(TRef.class, mixIn);
        }
        if (readsInCapitals) {
          module.addDeserializer(
              TRef.class,
              new com.fasterxml.jackson.databind.JsonDeserializer<TRef<?>>() {
                @Override
                public TRef<?> deserialize(
                    com.fasterxml.jackson.core.JsonParser parser,
                    com.fasterxml.jackson.databind.DeserializationContext context)
                    throws IOException {
                  return new TRef<>(parser.getText().replace('a', 'A'));
                }
              });
        }
        ObjectMapper mapper = new ObjectMapper().registerModule(module);
        return new Mapper() {
          @Override
          public String write(Object value) throws IOException {
            return mapper.writeValueAsString(value);
          }

          @Override
          public <T> T read(String json, Class<T> type) throws IOException {
            return mapper.readValue(json, type);
          }

          @Override
          public void update(Object target, String json) throws IOException {
            mapper.readerForUpdating(target).readValue(json);
          }
        };
      }
    },
    THREE {
      @Override
      Mapper with(Class<?> mixIn, boolean readsInCapitals) {
        var module = new tools.jackson.databind.module.SimpleModule();
        if (mixIn != null) {
          module.setMixInAnnotation(TRef.class, mixIn);
        }
        if (readsInCapitals) {
          module.addDeserializer(
              TRef.class,
              new tools.jackson.databind.ValueDeserializer<TRef<?>>() {
                @Override
                public TRef<?> deserialize(
                    tools.jackson.core.JsonParser parser,
                    tools.jackson.databind.DeserializationContext context) {
                  return new TRef<>(parser.getString().replace('a', 'A'));
                }
              });
        }
        JsonMapper mapper = JsonMapper.builder().addModule(module).build();
        return new Mapper() {
          @Override
          public String write(Object value) {
            return mapper.writeValueAsString(value);
          }

          @Override
          public <T> T read(String json, Class<T> type) {
            return mapper.readValue(json, type);
          }

          @Override
          public void update(Object target, String json) {
            mapper.readerForUpdating(target).readValue(json);
          }
        };
      }
    };

    abstract Mapper with(Class<?> mixIn, boolean readsInCapitals);

    Mapper plain() {
      return with(null, false);
    }
  }

  record Named(TRef<String> name) {}

  @ParameterizedTest
  @EnumSource
  void deserializerOfTheUserWins(Jackson jackson) throws IOException {
    assertThat(jackson.with(null, true).read("{\"name\":\"ada\"}", Named.class).name.get())
        .isEqualTo("AdA");
  }

  @SuppressWarnings("unused") // Jackson looks only at the annotations
  abstract static class AsObject {
    @JsonCreator
    AsObject(@JsonProperty("value") Object value) {}

    @JsonValue(false)
    @JsonProperty("value")
    abstract Object get();

    @JsonIgnore
    abstract Object getForUpdate();
  }

  abstract static class OnlyForWriting {
    @JsonIgnore
    abstract Object getForUpdate();
  }

  @ParameterizedTest
  @EnumSource
  void mixInDecidesWhatItSpeaksOf(Jackson jackson) throws IOException {
    Mapper asObject = jackson.with(AsObject.class, false);
    String json = "{\"name\":{\"value\":\"ada\"}}";
    assertThat(asObject.write(asObject.read(json, Named.class))).isEqualTo(json);

    Mapper asValue = jackson.with(OnlyForWriting.class, false);
    assertThat(asValue.read("{\"name\":\"ada\"}", Named.class).name.get()).isEqualTo("ada");
  }

  @JsonTypeInfo(use = JsonTypeInfo.Id.NAME)
  @JsonSubTypes(@JsonSubTypes.Type(value = Stall.class, name = "stall"))
  interface Place {}

  record Stall(int row) implements Place {}

  record Show(
      @JsonFormat(pattern = "yyyy/MM/dd", timezone = "UTC") TRef<Date> day,
      TRef<Place> place,
      TDouble ratio,
      TLong none,
      TRef<Show> next) {}

  @ParameterizedTest
  @EnumSource
  void whatIsWrittenIsReadAgain(Jackson jackson) throws IOException {
    String json =
        """
        {"day":"1970/01/02","place":{"@type":"stall","row":1},"ratio":"NaN","none":null,"next":null}""";
    assertThat(jackson.plain().write(jackson.plain().read(json, Show.class))).isEqualTo(json);
  }

  static final class Account {
    @JsonMerge public final TLong balance = new TLong(1);
    @JsonMerge public final TRef<String> owner = new TRef<>("ada");
  }

  @ParameterizedTest
  @EnumSource
  void mergingSetsTheRefsThatAreThere(Jackson jackson) throws IOException {
    Account account = new Account();
    TLong balance = account.balance;
    TRef<String> owner = account.owner;
    jackson.plain().update(account, "{\"balance\":5,\"owner\":\"bo\"}");
    assertThatThrownBy(
            () -> atomic(() -> jackson.plain().update(account, "{\"balance\":6,\"owner\":[]}")))
        .hasMessageContaining("owner");

    assertThat(balance.get()).isEqualTo(5);
    assertThat(owner.get()).isEqualTo("bo");

    jackson.plain().update(account, "{\"owner\":null}");
    assertThat(account.owner).isSameAs(owner);
    assertThat(owner.get()).isNull();
  }
}
