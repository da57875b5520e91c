package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_PUBLIC;
import static org.objectweb.asm.Opcodes.V1_8;

import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.security.ProtectionDomain;
import java.util.Collections;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassWriter;

/** The agent's work on each class that loads. */
final class Transformer implements ClassFileTransformer {
  /** The library has nothing to weave, and the weaver cannot run while its own classes load. */
  private static final Pattern OWN =
      Pattern.compile(
          "dev/opaline/stm/(engine|runtime|woven|weaver)/.*|org/(agrona|jctools)/.*|jdk/internal/.*");

  private final Includes includes;
  private final Instrumentation instrumentation;
  private final Map<ClassLoader, Weaver> weavers = Collections.synchronizedMap(new WeakHashMap<>());

  Transformer(Includes includes, Instrumentation instrumentation) {
    this.includes = includes;
    this.instrumentation = instrumentation;
  }

  @Override
  public byte @Nullable [] transform(
      Module module,
      @Nullable ClassLoader loader,
      @Nullable String name,
      @Nullable Class<?> redefined,
      @Nullable ProtectionDomain domain,
      byte[] bytes) {
    if (loader == null
        || loader == ClassLoader.getPlatformClassLoader()
        || isOfJdk(module)
        || (name != null && OWN.matcher(name).matches())) {
      return null;
    }
    String shown = name == null ? "a class without a name" : Names.show(name);
    try {
      byte[] woven =
          weavers
              .computeIfAbsent(loader, key -> new Weaver(key, includes, Transformer::warn))
              .weave(shown, bytes);
      if (woven != null) {
        connect(module, loader, shown);
      }
      return woven;
    } catch (RuntimeException | Error e) {
      // The JVM would swallow this, and load the class as it is.
      return refuse(
          e instanceof WeavingException
              ? String.valueOf(e.getMessage())
              : "Cannot weave " + shown + ": " + e,
          bytes);
    }
  }

  /** Some of the JDK's modules, such as the compiler's, are in the application's loader. */
  private static boolean isOfJdk(Module module) {
    return module.isNamed() && module.getName().startsWith("jdk.");
  }

  private static void warn(String text) {
    System.err.println("Opaline agent: warning: " + text);
  }

  /** Makes sure that a woven class can call stm-core. */
  private void connect(Module module, ClassLoader loader, String name) {
    try {
      Module core = Class.forName(Names.show(Names.RUNTIME), false, loader).getModule();
      if (!module.canRead(core)) {
        instrumentation.redefineModule(
            module, Set.of(core), Map.of(), Map.of(), Set.of(), Map.of());
      }
    } catch (ClassNotFoundException e) {
      throw new WeavingException(
          name, "its class loader does not see stm-core; add that to the application");
    }
  }

  /**
   * Returns bytes that the JVM refuses. They name a superclass that does not exist, and so carry
   * the reason into the {@link NoClassDefFoundError}.
   */
  private static byte[] refuse(String reason, byte[] bytes) {
    System.err.println("Opaline agent: " + reason);
    try {
      ClassWriter writer = new ClassWriter(0);
      writer.visit(
          V1_8,
          ACC_PUBLIC,
          new ClassReader(bytes).getClassName(),
          null,
          reason.replaceAll("[;\\[/]", ",").replaceAll("\\.+(?=.)", "/").replaceAll("\\.", ""),
          null);
      return writer.toByteArray();
    } catch (RuntimeException unreadable) {
      return new byte[] {0};
    }
  }
}
