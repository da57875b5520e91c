package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_PUBLIC;
import static org.objectweb.asm.Opcodes.V1_8;

import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.security.ProtectionDomain;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassWriter;

/** The agent's work on each class that loads. */
final class Transformer implements ClassFileTransformer, Consumer<String> {
  /** The library has nothing to weave, and the weaver cannot run while its own classes load. */
  private static final List<String> OWN = List.of(Names.LIBRARY, "org/jctools/", "jdk/internal/");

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
        || (name != null && isOwn(name))) {
      return null;
    }
    String shown = name == null ? "a class without a name" : Names.show(name);
    try {
      Weaver.Result woven = weaverOf(loader).weave(shown, bytes);
      if (woven != null
          && (woven.needsLibrary() || module.isNamed())
          && !connect(module, loader)
          && woven.needsLibrary()) {
        throw new WeavingException(
            shown, "its class loader does not see stm-core; add that to the application");
      }
      return woven == null ? null : woven.bytes();
    } catch (RuntimeException | Error e) {
      // The JVM would swallow this, and load the class as it is.
      return refuse(
          e instanceof WeavingException
              ? String.valueOf(e.getMessage())
              : "Cannot weave " + shown + ": " + e,
          bytes);
    }
  }

  private Weaver weaverOf(ClassLoader loader) {
    Weaver weaver = weavers.get(loader);
    if (weaver == null) {
      ClassLoader above = loader.getParent();
      Weaver parent =
          above == null || above == ClassLoader.getPlatformClassLoader() ? null : weaverOf(above);
      weaver = new Weaver(loader, parent, true, includes, this);
      weaver = Objects.requireNonNullElse(weavers.putIfAbsent(loader, weaver), weaver);
    }
    return weaver;
  }

  private static boolean isOwn(String name) {
    for (String prefix : OWN) {
      if (name.startsWith(prefix)) {
        return true;
      }
    }
    return false;
  }

  /** Some of the JDK's modules, such as the compiler's, are in the application's loader. */
  private static boolean isOfJdk(Module module) {
    return module.isNamed() && module.getName().startsWith("jdk.");
  }

  /** Shows a warning. */
  @Override
  public void accept(String text) {
    System.err.println("Opaline agent: warning: " + text);
  }

  /** Lets a woven class call stm-core, and says whether it can. */
  private boolean connect(Module module, ClassLoader loader) {
    try {
      Module core = Class.forName(Names.show(Names.RUNTIME), false, loader).getModule();
      if (!module.canRead(core)) {
        instrumentation.redefineModule(
            module, Set.of(core), Map.of(), Map.of(), Set.of(), Map.of());
      }
      return true;
    } catch (ClassNotFoundException e) {
      return false;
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
