package dev.opaline.stm;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.databind.BeanDescription;
import com.fasterxml.jackson.databind.DeserializationConfig;
import com.fasterxml.jackson.databind.DeserializationContext;
import com.fasterxml.jackson.databind.JavaType;
import com.fasterxml.jackson.databind.JsonDeserializer;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.deser.BeanDeserializerModifier;
import com.fasterxml.jackson.databind.deser.Deserializers;
import com.fasterxml.jackson.databind.deser.ValueInstantiator;
import com.fasterxml.jackson.databind.deser.std.DelegatingDeserializer;
import com.fasterxml.jackson.databind.jsontype.TypeDeserializer;
import com.fasterxml.jackson.databind.module.SimpleModule;
import com.fasterxml.jackson.databind.type.ReferenceType;
import com.fasterxml.jackson.databind.type.TypeBindings;
import com.fasterxml.jackson.databind.type.TypeFactory;
import com.fasterxml.jackson.databind.type.TypeModifier;
import java.io.IOException;
import java.lang.reflect.Type;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;

/** The ways in which a module can take over the reading of a ref, other than by a deserializer. */
@SuppressWarnings("serial") // nothing serializes a mapper
class RefsInJacksonModulesTest {
  private static final String JSON = "{\"name\":\"ada\"}";

  record Named(TRef<String> name) {}

  private static final class Marking extends JsonDeserializer<TRef<?>> {
    @Override
    public TRef<?> deserialize(JsonParser parser, DeserializationContext context)
        throws IOException {
      return new TRef<>(parser.getText() + "!");
    }
  }

  private static final class Wrapper extends DelegatingDeserializer {
    Wrapper(JsonDeserializer<?> wrapped) {
      super(wrapped);
    }

    @Override
    protected JsonDeserializer<?> newDelegatingInstance(JsonDeserializer<?> wrapped) {
      return new Wrapper(wrapped);
    }
  }

  private static String readWith(SimpleModule module) throws IOException {
    return new ObjectMapper().registerModule(module).readValue(JSON, Named.class).name.get();
  }

  private static SimpleModule modifying(UnaryOperator<JsonDeserializer<?>> change) {
    return new SimpleModule()
        .setDeserializerModifier(
            new BeanDeserializerModifier() {
              @Override
              public JsonDeserializer<?> modifyDeserializer(
                  DeserializationConfig config, BeanDescription bean, JsonDeserializer<?> usual) {
                return bean.getBeanClass() == TRef.class ? change.apply(usual) : usual;
              }
            });
  }

  @Test
  void modifierMayReplaceOrWrapTheReader() throws IOException {
    assertThat(readWith(modifying(usual -> new Marking()))).isEqualTo("ada!");
    assertThat(readWith(modifying(Wrapper::new))).isEqualTo("ada");
  }

  @Test
  void instantiatorWins() throws IOException {
    var instantiator =
        new ValueInstantiator.Base(TRef.class) {
          @Override
          public boolean canCreateFromString() {
            return true;
          }

          @Override
          public Object createFromString(DeserializationContext context, String text) {
            return new TRef<>(text + "!");
          }
        };
    assertThat(readWith(new SimpleModule().addValueInstantiator(TRef.class, instantiator)))
        .isEqualTo("ada!");
    assertThat(readWith(new SimpleModule().addValueInstantiator(Map.class, instantiator)))
        .isEqualTo("ada");
  }

  @Test
  void instantiatorThatOnlyWrapsAnotherChangesNothing() throws IOException {
    var module =
        new SimpleModule() {
          @Override
          public void setupModule(SetupContext context) {
            context.addValueInstantiators(
                (config, bean, usual) ->
                    bean.getBeanClass() == TRef.class
                        ? new ValueInstantiator.Delegating(usual) {}
                        : usual);
          }
        };
    assertThat(readWith(module)).isEqualTo("ada");
  }

  @Test
  void readerOfAReferenceTypeWins() throws IOException {
    var upgrade =
        new TypeModifier() {
          @Override
          public JavaType modifyType(
              JavaType type, Type given, TypeBindings bindings, TypeFactory types) {
            return type.hasRawClass(TRef.class)
                ? ReferenceType.upgradeFrom(type, type.containedTypeOrUnknown(0))
                : type;
          }
        };
    var module =
        new SimpleModule() {
          @Override
          public void setupModule(SetupContext context) {
            context.addTypeModifier(upgrade);
            context.addDeserializers(
                new Deserializers.Base() {
                  @Override
                  public JsonDeserializer<?> findReferenceDeserializer(
                      ReferenceType type,
                      DeserializationConfig config,
                      BeanDescription bean,
                      TypeDeserializer types,
                      JsonDeserializer<?> values) {
                    return new Marking();
                  }
                });
          }
        };
    assertThat(readWith(module)).isEqualTo("ada!");
  }

  @Test
  void modifierWinsInJackson3Too() {
    var marking =
        new tools.jackson.databind.ValueDeserializer<TRef<?>>() {
          @Override
          public TRef<?> deserialize(
              tools.jackson.core.JsonParser parser,
              tools.jackson.databind.DeserializationContext context) {
            return new TRef<>(parser.getString() + "!");
          }
        };
    var modifier =
        new tools.jackson.databind.deser.ValueDeserializerModifier() {
          @Override
          public tools.jackson.databind.ValueDeserializer<?> modifyDeserializer(
              tools.jackson.databind.DeserializationConfig config,
              tools.jackson.databind.BeanDescription.Supplier bean,
              tools.jackson.databind.ValueDeserializer<?> usual) {
            return usual.handledType() == TRef.class ? marking : usual; // a wrapper asks for that
          }
        };
    var module = new tools.jackson.databind.module.SimpleModule().setDeserializerModifier(modifier);
    var mapper = tools.jackson.databind.json.JsonMapper.builder().addModule(module).build();
    assertThat(mapper.readValue(JSON, Named.class).name.get()).isEqualTo("ada!");
  }
}
